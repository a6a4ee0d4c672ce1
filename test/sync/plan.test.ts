import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Queue } from '../../src/store/outbox/queue.js';
import { findCycles } from '../../src/sync/push/cycles.js';
import { sendingOrder } from '../../src/sync/push/plan.js';

const SEEDED = { seed: 1, numRuns: 500 };

/** For each node, the nodes that it points to. */
const graphs = fc
  .integer({ min: 1, max: 9 })
  .chain((size) =>
    fc.array(fc.uniqueArray(fc.nat(size - 1), { maxLength: 3 }), { minLength: size, maxLength: size }),
  );

function reachedFrom(graph, start) {
  const reached = new Set(graph[start]);
  for (const node of reached) for (const next of graph[node]) reached.add(next);
  return reached;
}

test('the cycles found are the groups of nodes that all reach each other', () => {
  fc.assert(
    fc.property(graphs, (graph) => {
      const nodes = [...graph.keys()];
      const groupOf = (node) =>
        nodes.filter((other) => reachedFrom(graph, node).has(other) && reachedFrom(graph, other).has(node));
      const expected = new Set(nodes.map((node) => groupOf(node).join()).filter(Boolean));
      const found = findCycles(nodes, (node) => graph[node]).map((cycle) => cycle.sort().join());
      expect(found.sort()).toEqual([...expected].sort());
    }),
    SEEDED,
  );
});

/** One operation for each node, saved in the order of the nodes. Even and odd ones are of different models. */
function planOf(kind, graph, modelOf = (node) => `model ${node % 2}`) {
  const queue = new Queue();
  for (const [key, targets] of graph.entries()) {
    const references = targets.map((target) => ({ model: modelOf(target), key: target, path: 'parent' }));
    const isCreate = kind === 'create';
    const operation = { kind, position: key + 1, savedAt: key + 1, references: isCreate ? references : [] };
    const entry = {
      model: modelOf(key),
      key,
      state: isCreate ? 'created' : 'changed',
      isUnconfirmedCreate: isCreate,
      operations: [operation],
      baseReferences: isCreate ? [] : references,
    };
    queue.set(entry, entry);
  }
  return [...sendingOrder(queue, () => true, Infinity)].map(({ entry }) => entry.key);
}

test('a plan has each step once: parents before children for creates, and after them for deletes', () => {
  fc.assert(
    fc.property(graphs, fc.constantFrom('create', 'delete'), (graph, kind) => {
      const plan = planOf(kind, graph);
      expect(plan.toSorted()).toEqual([...graph.keys()]);
      for (const [child, parents] of graph.entries()) {
        for (const parent of parents.filter((node) => !reachedFrom(graph, node).has(child)))
          expect(plan.indexOf(parent) < plan.indexOf(child)).toBe(kind === 'create');
      }
    }),
    SEEDED,
  );
});

test('where nothing needs a later step, the plan is the order of the saves', () => {
  fc.assert(
    fc.property(graphs, (graph) => {
      const backwards = graph.map((targets, node) => targets.filter((target) => target < node));
      expect(planOf('create', backwards)).toEqual([...graph.keys()]);
    }),
    SEEDED,
  );
});

test('a chain of 20,000 records that each refer to the next is planned backwards', () => {
  const chain = Array.from({ length: 20_000 }, (_, node) => (node < 19_999 ? [node + 1] : []));
  expect(planOf('create', chain, () => 'notes')).toEqual([...chain.keys()].reverse());
  expect(findCycles([0], (node) => (node < 19_999 ? chain[node] : [0]))[0]).toHaveLength(20_000);
});
