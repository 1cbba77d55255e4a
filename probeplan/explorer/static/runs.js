// The view "runs": one run of a rounding, stage by stage.

const TOSSED = 1; // the stage that shows the sample, or the coins that came up heads
const MOST_ITEMS_ALL_SHOWN = 12; // of more, only the sampled ones have a row

Object.assign(state, { rounding: "paper", batch: 0, run: 0, stage: TOSSED });

const currentRounding = () => ROUNDINGS[state.rounding];
const currentBatches = () => data.runs.by_polytope[state.polytope][state.rounding];
const currentBatch = () => currentBatches()[state.batch];
const currentRun = () => currentBatch().runs[state.run];
const lastOpeningStage = () => currentRounding().opening.length - 1;
const lastStage = (run) => lastOpeningStage() + turnsOf(run).length;
const turnsTaken = (run) => turnsOf(run).slice(0, Math.max(state.stage - lastOpeningStage(), 0));
// The start times are known from the last opening stage on.
const timedTurns = (run) => (state.stage >= lastOpeningStage() ? turnsOf(run) : []);

function stageInWords(run) {
  const turn = turnsTaken(run).at(-1);
  if (!turn) return currentRounding().opening[state.stage](run, currentBatch());
  return `${nameOf(turn)} ${turnInWords(turn)}`;
}

// What is known of the item at this stage. `isIn` says whether it may still start.
function standingOf(item, run) {
  const plain = (text, isIn) => ({ text, isIn, color: themed(isIn ? "text" : "quiet") });
  if (state.stage < TOSSED) return plain(`ȳ = ${chance(currentBatch().ybar[item])}`, true);
  const entries = run.sample.filter((entry) => entry.item === item);
  if (!entries.length) return plain(currentRounding().absent, false);
  const taken = turnsTaken(run);
  const settled = entries.filter((entry) =>
    entry.fate === "dropped" ? state.stage >= SCHEME_STAGE : taken.includes(entry),
  );
  if (!settled.length) return plain(currentRounding().waiting(state.stage), true);
  const { text, colour } =
    FATES[(settled.find((entry) => "after" in entry) ?? settled.at(-1)).fate];
  return { text: `<b>${text}</b>`, isIn: false, color: paint(colour) };
}

// The plot's rows from the top: the items in the order of their turns, and then the others.
function runRows(run) {
  const isFew = data.items.length <= MOST_ITEMS_ALL_SHOWN;
  const itemsOf = (entries) => entries.map(({ item }) => item);
  const others = isFew ? range(data.items.length) : itemsOf(run.sample).sort((a, b) => a - b);
  const items = [...new Set([...itemsOf(timedTurns(run)), ...others])];
  return items.map((item, at) => ({ item, at, ...standingOf(item, run) }));
}

// Until the turns begin: the start times that each item still in the run may get.
function possibleStarts(rows, rowHeight) {
  const { dots, dot } = currentRounding();
  const places = new Map(rows.filter(({ isIn }) => isIn).map(({ item, at }) => [item, at]));
  const starts = state.stage > lastOpeningStage() ? [] : currentBatch().starts;
  const shown = starts.filter(([item]) => places.has(item));
  const size = shown.map(([, , odds]) => Math.max(0.8 * rowHeight * Math.sqrt(odds), 3));
  return {
    name: dots,
    x: shown.map(([, time]) => time),
    y: shown.map(([item]) => places.get(item)),
    mode: "markers",
    marker: { size, color: themed("quiet"), opacity: 0.4, line: { width: 0 } },
    ...hover(shown.map(([, time, odds]) => `t = ${amount(time)}, ${dot} ${chance(odds)}`)),
  };
}

// A run's button says which losses it shows.
function runTitle(run) {
  const fates = Object.keys(FATES).filter((fate) =>
    run.sample.some((entry) => entry.fate === fate),
  );
  const losses = fates.filter((fate) => fate !== "picked").map((fate) => FATES[fate].text);
  return losses.length ? `${run.number}: ${losses.join(", ")}` : String(run.number);
}

function drawRun(run) {
  const rows = runRows(run);
  const column = (entries, key) => entries.map((entry) => entry[key]);
  const inItsRow = (turn) => ({ ...rows.find(({ item }) => item === turn.item), ...turn });
  const [timed, taken] = [timedTurns(run).map(inItsRow), turnsTaken(run).map(inItsRow)];
  const paid = taken.filter((turn) => "after" in turn);
  const late = taken.filter((turn) => turn.fate === "late");
  const rowHeight = rows.length <= MOST_TICK_LABELS ? 32 : 15;
  const traces = [
    possibleStarts(rows, rowHeight),
    {
      type: "bar",
      orientation: "h",
      name: "what it cost",
      base: column(paid, "before"),
      x: paid.map((row) => row.after - row.before),
      y: column(paid, "at"),
      width: 0.6,
      marker: { color: column(paid, "color"), opacity: 0.75 },
      ...hover(paid.map((row) => `from ${amount(row.before)} to ${amount(row.after)}`)),
    },
    {
      name: "how late",
      x: late.flatMap((row) => [row.start, row.before, null]),
      y: late.flatMap((row) => [row.at, row.at, null]),
      mode: "lines",
      line: { color: paint(FATES.late.colour), width: 3 },
      hoverinfo: "skip",
    },
    {
      name: "start time",
      x: column(timed, "start"),
      y: column(timed, "at"),
      mode: "markers",
      marker: { symbol: "diamond", size: rowHeight / 3 + 2, color: themed("text") },
      ...hover(timed.map((row) => `t = ${amount(row.start)}`)),
    },
  ];
  const spent = paid.at(-1)?.after ?? 0;
  const beside = { xref: "paper", x: 1, xanchor: "left", showarrow: false };
  const ticks = {
    tickvals: column(rows, "at"),
    ticktext: rows.map(({ item }) => itemLabel(item)),
  };
  document.getElementById("run-plot").style.height =
    `${Math.max(rows.length, 2) * rowHeight + 95}px`;
  return plot("run-plot", traces, {
    xaxis: timeAxis(`spend so far: ${amount(spent)} of ${amount(data.budget)}`),
    yaxis: axis("", { ...ticks, range: [Math.max(rows.length, 1) - 0.4, -0.6], zeroline: false }),
    annotations: rows.map(({ at, text, color }) => ({ ...beside, y: at, text, font: { color } })),
    shapes: [rule("x", spent, "dot"), rule("x", data.budget, "solid")],
    showlegend: true,
    margin: { l: 10, r: 95, t: 40, b: 50, autoexpand: true },
  });
}

views.runs = {
  controls(section) {
    state.batch = Math.min(state.batch, currentBatches().length - 1);
    state.run = Math.min(state.run, currentBatch().runs.length - 1);
    const last = lastStage(currentRun());
    state.stage = Math.min(state.stage, last);
    const fromTheToss = () => (state.stage = TOSSED);
    const stops = currentBatches().map(({ stop }, at) => [
      at,
      `${number(stop, 3)}${at ? ", near the default" : ""}`,
    ]);
    const runs = currentBatch().runs.map((run, at) => [at, runTitle(run)]);
    section.querySelector(".look").textContent = currentRounding().look;
    setRemarks(section, [
      `These are the first ${data.runs.first} of ${data.runs.drawn} simulated runs. A later run is added if it shows something new, such as the first item that comes too late.`,
      data.items.length > MOST_ITEMS_ALL_SHOWN && "Only the items that the toss chose have a row.",
    ]);
    return [
      polytopeChoice(fromTheToss),
      choice("Rounding", "rounding", Object.entries(data.roundings), fromTheToss),
      choice("Stopping time", "batch", stops, fromTheToss),
      choice("Run", "run", runs, fromTheToss),
      slider("Stage", "stage", last, (stage) => `${stage} of ${last}`, "slow"),
    ];
  },

  draw(section) {
    const run = currentRun();
    const isOver = state.stage === lastStage(run);
    const ending = isOver ? ` The run ends with the utility ${number(run.utility)}.` : "";
    section.querySelector(".reading").textContent = stageInWords(run) + ending;
    return drawRun(run);
  },
};
