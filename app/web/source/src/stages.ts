// The stages of a solve, and the steps of replanning, in words.

/** The title and meaning of each stage, by the name that the API gives it. */
const STAGES = new Map<string, [title: string, meaning: string]>(
  Object.entries({
    failover: ["Backups take over", "Puts protected flows on their backups, and finds quick places for the others."],
    bound: ["Quick checks", "Looks for a proof that no plan exists, and sets a first lower bound."],
    construct: ["First plan", "Places the flows one by one, the largest first."],
    assign: ["Choosing sites", "Decides which sites to switch on, at which level, and which flows each serves."],
    "late-assign": ["Trying cheaper sites", "Looks for sites further away whose price outweighs their latency."],
    repack: ["Packing whole flows", "Chooses sites and flows that may not be split together, a few sites at a time."],
    polish: ["Polishing", "Moves single flows between the chosen sites, and keeps what saves."],
    straighten: ["Shortening the paths", "Takes paths of fewer hops, where that costs next to nothing."],
    "fit-peaks": ["Fitting the peaks", "Finds how much of each peak the links and sites can carry."],
    reserve: ["Reserving", "Reserves as much of the peaks and of the traffic margin as fits."],
    retreat: ["Traffic first", "Plans again without reserves, as they may be what keeps traffic from fitting."],
    "peak-bound": ["Bound with peaks", "Proves the least that a plan with these reserves must cost."],
    "located-bound": ["Tighter bound", "Proves a tighter lower bound, from where the sites are and how large."],
    "core-bound": ["Bound from the busiest", "Proves a tighter lower bound, from the ingresses that weigh most."],
    "packing-bound": [
      "Bound from whole flows",
      "Proves a tighter lower bound, from how flows can fit into the levels.",
    ],
    "facility-bound": ["Bound on cost", "Proves the least that any choice of sites must cost."],
    nesf: ["Trying neighbours", "NESF, the method of Xiang et al.: tries sites near each ingress, one at a time."],
    search: ["Improving", "Moves flows and changes levels in many small steps, and keeps what helps."],
    exact: ["Proving", "Goes through all remaining possibilities, for a better plan or a proof that there is none."],
    greedy: ["Nearest hosts", "A simple rule to compare with: each flow runs as near to its ingress as it fits."],
    "greedy-fair": ["Fair shares", "A simple rule to compare with: ingresses get sites by their share of traffic."],
    cover: ["Adding backups", "Gives each protected flow a backup for every single failure, and room for it."],
    standby: ["Sharing spare room", "Chooses levels, hosts, paths and backups together, to cover more or pay less."],
    // Only plans that an earlier release stored have this stage.
    shift: ["Trying other paths", "Gives each protected flow other paths in turn, for a better or cheaper cover."],
    "cover-bound": ["Bound with backups", "Proves the least that a plan with these protections must cost."],
    limit: ["Moving in steps", "Spends the budget of moves on a saving that takes several slots."],
    fixes: ["Looking for fixes", "No plan was found, so it tries changes to the network that would give one."],
    "peak-fix": ["Fitting the peaks", "Some peaks do not fit, so it looks for what is too small, and for a fix."],
    shed: ["Shedding", "Not all traffic fits, so it serves as much as it can, by priority."],
    keep: ["Keeping the plan", "Checks whether the plan in force still does for the new traffic."],
    reslice: ["Resizing slices", "Changes only the sizes of slices. No traffic moves."],
    levels: ["Changing levels", "Also raises or lowers sites. No traffic moves."],
    repair: ["Moving flows", "Starts from the plan in force, and moves as few flows as it can."],
    cold: ["Planning afresh", "Plans from nothing, whatever the plan in force."],
  }),
);

/** Each rung of replanning: as a choice in the settings, and as what it did in the history. */
const RUNGS = new Map([
  ["keep", { choice: "Keep the plan as it is", done: "kept the plan as it was" }],
  ["reslice", { choice: "Resize slices only", done: "resized slices only" }],
  ["levels", { choice: "Change levels and slices", done: "changed levels and slices" }],
  ["repair", { choice: "Move some flows", done: "moved some flows" }],
  ["cold", { choice: "Plan from nothing", done: "planned from nothing" }],
]);

/** A rung as a choice of the option `replan`. */
export const rungChoice = (rung: string) => RUNGS.get(rung)?.choice ?? rung;

/** What replanning did at a rung, in the same words as the command line's. */
export const rungDone = (rung: string) => RUNGS.get(rung)?.done ?? rung;

export const stageTitle = (name: string) => STAGES.get(name)?.[0] ?? name;

export const stageMeaning = (name: string) => STAGES.get(name)?.[1];
