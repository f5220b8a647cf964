// One press does one thing. A season cannot be undone, and the next screen's button often stands where the last one's did.

const DOUBLE_TAP_MS = 400;

export function guardPresses() {
  let first = { target: null, time: -Infinity };
  let touching = false;
  addEventListener("pointerdown", (event) => (touching = event.pointerType === "touch"), true);

  // The rest of a double-click is dropped if its first click changed the screen. Buttons such as Add are meant to repeat.
  // Not every phone counts taps, so those go by the clock.
  addEventListener("click", (event) => {
    if (event.detail === 0) return; // from the keyboard
    const repeated = event.detail > 1 || (touching && event.timeStamp - first.time < DOUBLE_TAP_MS);
    const target = event.target.closest("button, a");
    if (repeated && first.target?.isConnected === false && !(first.target.matches(".repeats") && target?.matches(".repeats"))) {
      event.preventDefault();
      event.stopPropagation();
    } else {
      first = { target, time: event.timeStamp };
    }
  }, true);

  addEventListener("keydown", (event) => {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  }, true);
}
