// The results, what the reader has chosen, and how numbers are worded. Users' text only ever becomes text nodes.
const data = JSON.parse(document.getElementById("report-data").textContent);
const { lakes, units } = data;
const group = data.grouped ? data.texts[0] : null; // the county, as a rule
const everyLake = [...lakes.id.keys()];
const versus = data.policies[0].name.toLowerCase(); // "no fee", or "no inspections"
const CLOSED = Infinity;

const byId = (id) => document.getElementById(id);
const sum = (items, value) => items.reduce((total, item, index) => total + value(item, index), 0);

function el(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

// Arrays come as figures/report/packing.py made them. They are inflated at once, and decoded when first read.
async function inflateArrays() {
  await Promise.all(data.arrays.map(async (packed) => {
    const text = atob(packed.bytes), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    packed.bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  }));
}

function decode({ bytes, rows, width, steps, root, differences }) {
  const size = rows * width, values = new Float64Array(size);
  for (let start = 0, unit = 1; start < bytes.length; start += size, unit *= 256)
    for (let i = 0; i < size; i++) values[i] += unit * bytes[start + i];
  for (let i = 0; i < size; i++) values[i] = values[i] % 2 ? -(values[i] + 1) / 2 : values[i] / 2;
  for (let round = 0; round < differences; round++) for (let i = width; i < size; i++) values[i] += values[i - width];
  for (let i = 0; i < size; i++) values[i] = root ? (values[i] / steps) ** 2 : values[i] / steps;
  return Array.from({ length: rows }, (_, row) => values.subarray(row * width, (row + 1) * width));
}

const array = (index) => (data.arrays[index].values ??= decode(data.arrays[index]));

// `season` counts from 0, `policy` is a position (0 is no fee), and a `rival` of null weighs them all.
const view = { area: null, rival: null, policy: data.featured, season: Math.min(5, data.seasons) - 1, colour: "risk", lake: null };
const listeners = [];

function choose(changes) {
  Object.assign(view, changes);
  for (const listener of listeners) listener(changes);
}

const policy = () => data.policies[view.policy];
const ordersSeason = () => (policy().isFixed ? view.season : 0); // a policy that reacts is known only for its first season
const method = () => (data.simulated || !policy().isFixed ? data.realizedBy : "forecast");
const rivalName = () => (view.rival === null ? "mean over the rivals" : data.rivals[view.rival].name);
const underRival = () => (data.rivals.length < 2 ? "" : view.rival === null ? ", as a mean over the rivals" : `, if ${rivalName()} is true`);
const rivals = () => (view.rival === null ? data.rivals : [{ ...data.rivals[view.rival], weight: 1 }]);
const inArea = (lake) => !view.area || view.area.holds(lake);
const startsInvaded = (lake) => lakes.start[lake] === 1;

// A function from a lake to one of its results: "risk", "trips" or "other". A rule that reacts has no forecast,
// so beside it no fee is simulated too.
function outcome(kind, withPolicy, season = view.season) {
  const parts = rivals().map(({ weight, results }) => {
    const result = withPolicy ? results[view.policy] : (results[view.policy].baseline ?? results[0]);
    return [weight, array(result[kind])[season]];
  });
  return (lake) => sum(parts, ([weight, values]) => weight * values[lake]);
}

// The same for what the policy sets: "fee", "inspect", "hours", "spreads" or "receives". It is null where there is none.
function setting(kind, season = view.season) {
  if (policy()[kind] === undefined) return null;
  const values = array(policy()[kind])[policy().isFixed ? season : 0];
  return (lake) => (kind === "fee" && values[lake] < 0 ? CLOSED : values[lake]);
}

function changeInRisk(season = view.season) {
  const [before, after] = [outcome("risk", false, season), outcome("risk", true, season)];
  return (lake) => after(lake) - before(lake);
}

const format = (options) => new Intl.NumberFormat("en-US", { roundingMode: "halfEven", ...options }).format; // as Python rounds
const whole = format({ maximumFractionDigits: 0 });
const tenths = format({ minimumFractionDigits: 1, maximumFractionDigits: 1 });
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const roughly = format({ maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "lessPrecision" });
const cents = format({ style: "currency", currency: "USD", trailingZeroDisplay: "stripIfInteger" });
const fee = (amount) => (amount === CLOSED ? "closed" : amount ? cents(amount) : "free");
const points = (change) => (Math.abs(change) < 0.0005 ? "0.0" : `${change > 0 ? "+" : "−"}${Math.abs(100 * change).toFixed(1)}`);
const seasonName = (season = view.season) => (data.startYear ? `${data.startYear + season}` : `season ${season + 1}`);
const ordersName = () => seasonName(ordersSeason());
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const placeOf = (lake) => group?.values[lake] ?? "";

function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.99 && share < 1 - 1e-9) return ">99%";
  return `${(100 * share).toFixed(share && share < 0.0995 ? 1 : 0)}%`;
}

function lakeButton(lake) {
  const button = el("button", { type: "button", className: "lake" }, lakes.name[lake]);
  button.onclick = () => {
    choose({ lake, reveal: true });
    byId("panel").focus({ preventScroll: true });
  };
  return button;
}
