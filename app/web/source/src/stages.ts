// The stages of a solve, and the steps of replanning, in words.

/** By the name that the API gives: what it is doing, and how. */
const STAGES = new Map<string, [title: string, meaning: string]>(
  Object.entries({
    failover: ["Backups take over", "Puts protected flows on their backups, and finds quick places for the others."],
    bound: ["Quick checks", "Looks for a proof that no plan exists, and sets a first limit on how good one can be."],
    construct: ["First plan", "Places the flows one by one, the largest first."],
    assign: ["Choosing sites", "Decides which edge clouds to switch on, at which level, and which flows each serves."],
    "late-assign": ["Trying cheaper sites", "Looks for edge clouds further away whose price outweighs their latency."],
    repack: ["Packing whole flows", "Chooses sites and flows that may not be split together, a few sites at a time."],
    polish: ["Polishing", "Moves single flows between the chosen sites, and keeps what saves."],
    straighten: ["Shorten the routes", "Takes paths of fewer hops, where that costs next to nothing."],
    "fit-peaks": ["Fitting the peaks", "Finds how much of each peak the links and edge clouds can carry."],
    reserve: ["Reserving", "Reserves as much of the peaks and of the traffic margin as fits."],
    retreat: ["Traffic first", "Plans again without reserves, as they may be what keeps traffic from fitting."],
    "peak-bound": ["Limit with peaks", "Proves the least that a plan with these reserves must cost."],
    "located-bound": ["Tighter limit", "Proves a closer limit, from where the edge clouds are and how large."],
    "core-bound": ["Limit from the busiest", "Proves a closer limit, from the ingresses that weigh most."],
    "packing-bound": ["Limit from whole flows", "Proves a closer limit, from how flows can fit into the levels."],
    "facility-bound": ["Limit on cost", "Proves the least that any choice of sites must cost."],
    nesf: [
      "Trying neighbours",
      "NESF, the method of Xiang et al.: tries edge clouds near each ingress, one at a time.",
    ],
    search: ["Improving", "Moves flows and changes levels in many small steps, and keeps what helps."],
    exact: ["Proving", "Goes through all remaining possibilities, for a better plan or a proof that there is none."],
    greedy: ["Nearest hosts", "A simple rule to compare with: each flow runs as near to its ingress as it fits."],
    "greedy-fair": [
      "Fair shares",
      "A simple rule to compare with: ingresses get edge clouds by their share of traffic.",
    ],
    cover: ["Adding backups", "Gives each protected flow a backup for every single failure, and room for it."],
    standby: ["Sharing spare room", "Chooses levels, hosts, paths and backups together, to cover more or pay less."],
    // Only plans that an earlier release stored have this stage.
    shift: ["Trying other paths", "Gives each protected flow other paths in turn, for a better or cheaper cover."],
    "cover-bound": ["Limit with backups", "Proves the least that a plan with these protections must cost."],
    limit: ["Moving in steps", "Spends the budget of moves on a saving that takes several slots."],
    fixes: ["Looking for fixes", "No plan was found, so it tries changes to the network that would give one."],
    "peak-fix": ["Fitting the peaks", "Some peaks do not fit, so it looks for what is too small, and for a fix."],
    shed: ["Shedding", "Not all traffic fits, so it serves as much as it can, by priority."],
    keep: ["Keeping the plan", "Checks whether the plan in force still does for the new traffic."],
    reslice: ["Resizing slices", "Changes only the sizes of slices. No traffic moves."],
    levels: ["Changing levels", "Also raises or lowers edge clouds. No traffic moves."],
    repair: ["Moving flows", "Starts from the plan in force, and moves as few flows as it can."],
    cold: ["Planning afresh", "Plans from nothing, whatever the plan in force."],
  }),
);

export const stageTitle = (name: string) => STAGES.get(name)?.[0] ?? name;

export const stageMeaning = (name: string) => STAGES.get(name)?.[1];
