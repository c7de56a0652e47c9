import { check, type Books, type Sent } from './check.js';

const answer = (entity_id: string) => ({ status: 201, body: JSON.stringify({ data: { entity_id } }) });
const entry = { entity_id: 'e1', ledger_id: 'l1', amount: '5', status: 'SETTLED', description: 'key' };
const sent: Sent = { key: 'key', ledgerId: 'l1', amount: '5', answers: [answer('e1'), answer('e1')] };
const books = (balance: string, ...entries: Books['entries']) => ({
  entries,
  ledgers: [{ entity_id: 'l1', balance }],
});

it.each<[string, Partial<Sent>, Books, string[]]>([
  ['sound books', {}, books('5', entry), []],
  ['a FAILED entry that moved nothing', {}, books('0', { ...entry, status: 'FAILED' }), []],
  ['a doubled entry', {}, books('10', entry, { ...entry, entity_id: 'e2' }), ['notExactlyOneEntry']],
  ['a lost entry', {}, books('0'), ['notExactlyOneEntry', 'acknowledgedButMissing']],
  ['an entry under another id', {}, books('5', { ...entry, entity_id: 'e2' }), ['acknowledgedButMissing']],
  [
    'two statuses',
    { answers: [answer('e1'), { ...answer('e1'), status: 200 }] },
    books('5', entry),
    ['differingAnswers'],
  ],
  [
    'two bodies',
    { answers: [answer('e1'), { status: 201, body: `${answer('e1').body} ` }] },
    books('5', entry),
    ['differingAnswers'],
  ],
  ['a balance that moved twice', {}, books('10', entry), ['wrongBalances']],
])('the fault check judges %s', (_case, changes, found, broken) => {
  const violations = Object.entries(check([{ ...sent, ...changes }], found));
  expect(violations.filter(([, culprits]) => culprits.length > 0).map(([name]) => name)).toEqual(broken);
});
