// The games that this browser keeps, each under "wakeline 1 CODE REGION ID". The first version kept one game for each
// code, with no ID, and a copy for each tab.

const PREFIX = "wakeline 1";

// A browser may forbid storage, or have no room in it.
function attempt(action, otherwise = null) {
  try {
    return action();
  } catch {
    return otherwise;
  }
}

export const newKey = (code, region) => [PREFIX, code, region, Math.random().toString(36).slice(2)].join(" ");
export const read = (key) => attempt(() => localStorage.getItem(key));
export const forget = (key) => attempt(() => localStorage.removeItem(key));

// Says whether it worked.
export function write(key, text) {
  return attempt(() => {
    localStorage.setItem(key, text);
    return true;
  }, false);
}

const keysIn = (store) => attempt(() => Object.keys(window[store]), []).filter((key) => key.startsWith(`${PREFIX} `));

// The games that can be played on these challenges, with the latest first.
export function savedGames(challenges) {
  const games = keysIn("localStorage").flatMap((key) => {
    const [code, region] = key.split(" ").slice(2);
    const challenge = challenges.find((one) => one.region === region && one.name === code.replace(/-\d+$/, ""));
    const state = attempt(() => JSON.parse(read(key)));
    if (!challenge || !Array.isArray(state?.orders) || state.screen === "task") return [];
    return [{ key, code, challenge, state, finished: state.orders.length === challenge.seasons }];
  });
  return games.sort((a, b) => (b.state.savedAt ?? 0) - (a.state.savedAt ?? 0));
}

// A tab of the first version may hold a game that another tab has since written over.
export function rescueTabsGames() {
  for (const key of keysIn("sessionStorage")) {
    const text = sessionStorage.getItem(key);
    if (text === read(key) || write(newKey(...key.split(" ").slice(2)), text)) sessionStorage.removeItem(key);
  }
}
