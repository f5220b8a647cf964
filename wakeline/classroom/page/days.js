// A season's boats, day by day.

import { button, card, fill, h, note, table, whole } from "./basics.js";
import { NOON } from "./boats.js";
import { keyEntries } from "./map.js";

const SECONDS_A_DAY = 2;

// It plays a few of the season's days, and "Next day" steps through them all. Gives its cards and its buttons.
export function daysScreen(season, challenge, map, onEnd) {
  const { days: record, shown, every } = season.boats;
  const counts = h("div");
  const pause = button("Pause", () => playing(!frame));
  const carriersKnown = "arrivals" in record[0];
  let today, hour, frame;
  function playing(on) {
    cancelAnimationFrame(frame);
    frame = on ? requestAnimationFrame((now) => tick(now, now)) : null;
    pause.textContent = on ? "Pause" : "Play";
  }
  function tick(before, now) {
    hour += Math.min((now - before) / 1000, 0.1) / SECONDS_A_DAY;
    if (!counts.isConnected) return; // the player has left
    if (hour >= 1 && today >= shown.at(-1)) return finish();
    if (hour >= 1) showDay(today + 1, 0);
    map.boats.setHour(hour);
    frame = requestAnimationFrame((later) => tick(now, later));
  }
  function nextDay() {
    playing(false);
    if (today + 1 === record.length) finish();
    else showDay(today + 1, NOON);
  }
  function finish() {
    playing(false);
    onEnd();
  }
  function showDay(day, time) {
    today = day;
    hour = time;
    map.boats.setDay(record, day);
    map.boats.setHour(hour);
    const { boats_out: out, carrying, arrivals } = record[day];
    fill(counts, h("h2", {}, `Day ${day + 1} of ${challenge.days}`), h("progress", { value: day + 1, max: challenge.days }),
      table(null, [["Boats out", whole(out)], ...(carriersKnown ? [["Boats that carry the species", whole(carrying)],
        ["Arrivals at clean lakes so far", whole(arrivals)]] : [])]),
      !carriersKnown && h("p", {}, "Nobody knows yet which boats carry the species, so none is marked."));
  }
  const { invaded, fees, inspected } = season;
  map.show({ invaded, fees, inspected });
  fill(map.key, keyEntries(["boat", carriersKnown && "carrier", carriersKnown && "trail"]), every > 1 && h("span", {}, `1 boat in ${every} is drawn`));
  showDay(shown[0], 0);
  playing(true);
  const about = note("Each day, every boater picks a lake or stays home. ",
    "A boat that carries the species to a clean lake is an arrival, and each arrival raises that lake's risk.");
  return { cards: card(null, counts, about), buttons: [pause, button("Next day", nextDay), button("Skip", finish, "primary")] };
}
