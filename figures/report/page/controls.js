// The menus, the slider and the commands to copy, and starting the page.
const SEASON_MS = 650;

function startMenus() {
  const names = [...new Set(group?.values)].filter(Boolean).sort(alphabetical);
  const areas = names.map((name) => ({ title: name, names: [name], where: `${group.title}=${name}`, holds: (lake) => placeOf(lake) === name }));
  if (data.place) {
    const within = array(data.place.within)[0], holds = (lake) => within[lake] > 0;
    view.area = areas.find((area) => everyLake.every((lake) => area.holds(lake) === holds(lake))) ?? { ...data.place, holds };
    if (!areas.includes(view.area)) areas.unshift(view.area);
  }
  const menus = {
    area: [["All lakes", null], ...areas.map((area) => [area.title, area])],
    policy: data.policies.map(({ name }, index) => [name, index]),
    rival: data.rivals.length > 1 ? [["All, by their weights", null], ...data.rivals.map(({ name, weight }, index) => [`${name} (${percent(weight)})`, index])] : [],
  };
  for (const [key, options] of Object.entries(menus))
    for (const menu of document.querySelectorAll(`select[name=${key}]`)) {
      menu.append(...options.map(([title]) => new Option(title)));
      menu.closest("label").hidden = options.length < 2;
      menu.onchange = () => choose({ [key]: options[menu.selectedIndex][1], ...(key === "area" && { lake: null }) });
      listeners.push(() => (menu.selectedIndex = options.findIndex(([, value]) => value === view[key])));
    }

  listeners.push(() => {
    for (const part of document.querySelectorAll("[data-of-policy]")) part.hidden = Number(part.dataset.ofPolicy) !== view.policy;
    for (const name of document.querySelectorAll(".chosen-policy")) name.textContent = policy().name;
  });

  const radios = [...document.querySelectorAll("input[name=colour]")];
  for (const radio of radios) radio.onchange = () => choose({ colour: radio.value });
  listeners.push(() => {
    const offered = (key) => key === "risk" || (MEASURES[key].isCharge ? setting(key) : view.policy);
    if (!offered(view.colour)) view.colour = "risk";
    for (const radio of radios) [radio.checked, radio.closest("label").hidden] = [radio.value === view.colour, !offered(radio.value)];
  });
}

function startSlider() {
  const [slider, play] = [byId("season"), byId("play")];
  let timer = null;
  function setPlaying(playing) {
    clearInterval(timer);
    timer = playing ? setInterval(() => (view.season + 1 < data.seasons ? choose({ season: view.season + 1 }) : setPlaying(false)), SEASON_MS) : null;
    play.textContent = playing ? "Pause" : "Play";
    play.classList.toggle("playing", playing);
  }
  play.onclick = () => {
    if (!timer) choose({ season: play.dataset.started && view.season + 1 < data.seasons ? view.season : 0 });
    play.dataset.started = true;
    setPlaying(!timer);
  };
  slider.oninput = () => (setPlaying(false), choose({ season: Number(slider.value) }));
  listeners.push(() => {
    slider.value = view.season;
    slider.ariaValueText = byId("season-name").textContent = capital(seasonName());
  });
}

function startCommands() {
  const quoted = (word) => (/^[\w=./:-]+$/.test(word) ? word : /["$`\\!]/.test(word) ? `'${word.replaceAll("'", `'"'"'`)}'` : `"${word}"`);
  for (const form of document.querySelectorAll(".command")) {
    const [input, code] = [form.querySelector("input"), form.querySelector("pre")];
    input.oninput = () => {
      code.hidden = !input.validity.valid;
      form.querySelector(".refusal").hidden = input.validity.valid;
      const start = policy().commands[input.name];
      const placed = view.area ? [...start, "--where", view.area.where] : start.filter((word) => word !== "--own-gain");
      const words = [...placed, `--${input.name}`, `${input.valueAsNumber}`, input.name === "hours" ? "--roster" : "--out", `${input.name}.csv`];
      code.replaceChildren(...words.flatMap((word) => [" ", el("span", {}, quoted(word))]).slice(1));
    };
    listeners.push(input.oninput);
  }
}

function startQuestions() {
  byId("ask-risk").onclick = () => choose({ lake: null, resetView: true, colour: "risk", season: Math.min(5, data.seasons) - 1 });
  byId("ask-lake").onclick = (event) => {
    event.preventDefault();
    byId("search").focus({ preventScroll: true });
    byId("explore").scrollIntoView();
  };
  for (const link of document.querySelectorAll("[data-shows-fees]")) {
    const { showsFees, season } = link.dataset;
    link.onclick = () => choose({ lake: null, resetView: true, colour: "fee", policy: Number(showsFees), season: Number(season) });
  }
  for (const link of document.querySelectorAll("nav a")) link.addEventListener("click", () => document.querySelector(`${link.hash} > details.offer`)?.setAttribute("open", ""));
  byId("print-brief").onclick = () => {
    document.body.classList.add("briefing");
    print();
  };
  addEventListener("afterprint", () => document.body.classList.remove("briefing"));
}

inflateArrays().then(() => {
  for (const start of [startMenus, startSlider, startCommands, startQuestions, startSearch, startMap, startPanel, startTables, startRoster, startDownloads]) start();
  choose({ area: view.area });
  document.body.classList.add("ready");
});
