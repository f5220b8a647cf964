// Finding a lake by what people call it: "Lake Minnetonka" for Minnetonka, "st croix" for Saint Croix.
const FILLERS = new Set(["lake", "lakes", "lac", "the", "of", "county"]);
const SHORT_FORMS = new Map([["saint", "st"], ["sainte", "ste"], ["mount", "mt"], ["fort", "ft"]]);
const MOST_SUGGESTIONS = 40;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function wordsOf(text) {
  const all = folded(text).replace(/['’]/g, "").split(/[^\p{L}\p{N}]+/u).filter(Boolean);
  const telling = all.filter((word) => !FILLERS.has(word));
  return (telling.length ? telling : all).map((word) => SHORT_FORMS.get(word) ?? word);
}

function oneSlipApart(a, b) {
  if (a.length < 4 || Math.abs(a.length - b.length) > 1) return false;
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const swapped = a[same] === b[same + 1] && a[same + 1] === b[same] && a.slice(same + 2) === b.slice(same + 2);
  return swapped || [[1, 1], [1, 0], [0, 1]].some(([i, j]) => a.slice(same + i) === b.slice(same + j));
}

let searchIndex;

// The lakes that match, the closest first. Among namesakes those of the chosen county lead, and then the largest.
function findLakes(typed) {
  searchIndex ??= everyLake.map((lake) => {
    const name = wordsOf(lakes.name[lake]), others = wordsOf([lakes.id[lake], ...data.texts.map((text) => text.values[lake])].join(" "));
    return { raw: folded(lakes.name[lake]), name: name.join(""), words: [...name, ...others] };
  });
  const raw = folded(typed.trim()), words = wordsOf(typed), name = words.join("");
  const tests = [
    (lake, index) => lake.raw === raw || lakes.id[index] === typed.trim() || (name && lake.name === name),
    (lake) => name && words.every((word) => lake.words.includes(word)) && name.includes(lake.name),
    (lake) => name && lake.name.startsWith(name),
    (lake) => lake.raw.includes(raw),
    (lake) => name && words.every((word) => lake.words.some((own) => own.startsWith(word))),
  ];
  const closeness = searchIndex.map((lake, index) => tests.findIndex((test) => test(lake, index)));
  let found = everyLake.filter((lake) => closeness[lake] >= 0);
  if (!found.length && name)
    found = everyLake.filter((lake) => words.every((word) => searchIndex[lake].words.some((own) => own === word || oneSlipApart(word, own))));
  const longest = words.reduce((a, b) => (b.length > a.length ? b : a), "");
  if (!found.length) found = everyLake.filter((lake) => searchIndex[lake].name === longest); // "Big Gull Lake" for Gull
  return found.sort((a, b) => closeness[a] - closeness[b] || inArea(b) - inArea(a) || lakes.area[b] - lakes.area[a]);
}

function startSearch() {
  const [input, list] = [byId("search"), byId("suggestions")];
  let found = [], active = 0;

  function show(lakesFound, open) {
    [found, active] = [lakesFound.slice(0, MOST_SUGGESTIONS), 0];
    const options = found.map((lake, index) => {
      const about = [placeOf(lake), lakes.area[lake] && `${whole(lakes.area[lake])} ${units.area}`].filter(Boolean);
      const option = el("li", { id: `suggestion-${index}`, role: "option" }, el("b", {}, lakes.name[lake]), el("small", {}, about.join(" · ") || lakes.id[lake]));
      option.onclick = () => pick(lake);
      return option;
    });
    list.replaceChildren(...(found.length ? options : [el("li", {}, "No lake matches")]));
    list.hidden = !open;
    input.ariaExpanded = open;
    mark();
  }

  function mark() {
    found.forEach((_, index) => (list.children[index].ariaSelected = index === active));
    input.setAttribute("aria-activedescendant", found.length ? `suggestion-${active}` : "");
    if (found.length) list.children[active].scrollIntoView({ block: "nearest" });
  }

  function pick(lake) {
    input.value = "";
    show([], false);
    choose({ lake, reveal: true });
    byId("panel").focus({ preventScroll: true });
  }

  input.oninput = input.onfocus = () => (input.value.trim() ? show(findLakes(input.value), true) : show([], false));
  input.onblur = () => show([], false);
  list.onmousedown = (event) => event.preventDefault(); // or the input would lose focus before the click
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!found.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (!step) return pick(found[active]);
    active = (active + step + found.length) % found.length;
    mark();
  };
}
