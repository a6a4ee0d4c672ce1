/**
 * The groups of nodes that all lead to each other, among those that `starts` lead to. A node that leads to itself is
 * such a group too. This is the path-based search for strongly connected components, without recursion, since a
 * chain of records can be thousands long.
 */
export function findCycles<Node>(starts: Iterable<Node>, next: (node: Node) => readonly Node[]): Node[][] {
  const cycles: Node[][] = [];
  /** The nodes whose group is not known yet, and for each node met, its place in that list. */
  const open: Node[] = [];
  const places = new Map<Node, number>();
  /** The places in `open` at which a group may begin. */
  const beginnings: number[] = [];
  const path: { node: Node; unvisited: Node[] }[] = [];
  const enter = (node: Node) => {
    places.set(node, open.length);
    beginnings.push(open.length);
    open.push(node);
    path.push({ node, unvisited: [...next(node)] });
  };
  for (const start of starts) {
    if (!places.has(start)) enter(start);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const target = top.unvisited.pop();
      if (target !== undefined) {
        const place = places.get(target);
        if (place === undefined) enter(target);
        else while ((beginnings.at(-1) ?? 0) > place) beginnings.pop();
        continue;
      }
      path.pop();
      if (beginnings.at(-1) !== places.get(top.node)) continue;
      const group = open.splice(beginnings.pop() ?? 0);
      for (const node of group) places.set(node, Infinity);
      if (group.length > 1 || next(top.node).includes(top.node)) cycles.push(group);
    }
  }
  return cycles;
}
