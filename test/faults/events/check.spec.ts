import { checkArrivals, wrongSums, type Ledgers } from './check.js';

const entry = (entity_id: string, position: number) => ({
  entity_id,
  position,
  ledger_id: 'L',
  status: 'SETTLED',
});
const books: Ledgers = {
  entries: [entry('a', 1), entry('b', 2)],
  ledgers: [{ entity_id: 'L', balance: '5', consumed_sum: '5' }],
};
const arrival = (entityId: string, changes = {}) => ({
  id: `of ${entityId}`,
  type: entityId === 'L' ? 'ledger.created' : 'entry.created',
  entityId,
  digest: entityId,
  ...changes,
});
const [L, a, b] = [arrival('L'), arrival('a'), arrival('b')];
const NONE = { withoutExactlyOneEvent: [], eventsWithoutWrite: [], outOfOrder: [], repeatsThatDiffer: [] };

describe('the check of events', () => {
  it.each([
    ['nothing in late repeats', [L, a, b, a, L], {}],
    ['a lost event', [L, b], { withoutExactlyOneEvent: ['a'] }],
    ['two events of one entry', [L, a, b, arrival('b', { id: 'other' })], { withoutExactlyOneEvent: ['b'] }],
    ['an event of a refused entry', [L, a, b, arrival('c')], { eventsWithoutWrite: ['of c'] }],
    ['an entry that was overtaken', [L, b, a], { outOfOrder: ['of a'] }],
    ['a ledger that was overtaken', [a, L, b], { outOfOrder: ['of L'] }],
    ['a repeat with another body', [L, a, b, arrival('b', { digest: 'x' })], { repeatsThatDiffer: ['of b'] }],
  ])('finds %s', (_, arrivals, violations) => {
    expect(checkArrivals(arrivals, books)).toEqual({ ...NONE, ...violations });
  });

  it('finds a sum that differs from its balance', () => {
    const ledgers = [...books.ledgers, { entity_id: 'M', balance: '5', consumed_sum: '10' }];
    expect(wrongSums({ ...books, ledgers })).toEqual(['M']);
  });
});
