import { conjuncts } from './conjuncts.js';

it.each([
  ['a = 1', ['a = 1']],
  ['( a = 1 and (b = 2) ) AND ( c IS NULL )', ['a = 1', 'b = 2', 'c IS NULL']],
  ['a = 1 AND b = 2 OR c = 3', []],
  ['(a = 1 AND b = 2 OR c = 3) AND d = 4', ['d = 4']],
  ["a = 'x) OR (y' AND order_id = 2", ["a = 'x) OR (y'", 'order_id = 2']],
  ['NOT (a = 1 AND b = 2)', ['NOT (a = 1 AND b = 2)']],
])('finds what each row of %s meets', (condition, expected) => {
  expect(conjuncts(condition)).toEqual(expected);
});
