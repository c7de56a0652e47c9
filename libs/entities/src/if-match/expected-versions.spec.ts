import { parseIfMatch } from './expected-versions.js';

describe('parseIfMatch', () => {
  it.each([
    ['"3"', [3]],
    ['"3", "4","5"', [3, 4, 5]],
    [', "3" ,, "4" ,', [3, 4]],
    ['W/"2", "3"', [3]],
    ['"a,b", "3"', [3]],
    ['"", "03", "3.0", "-1", "0", "99999999999999999999"', []],
    ['*', undefined],
  ])('reads %s', (header, versions) => {
    expect(parseIfMatch(header)).toEqual(versions);
  });

  it.each(['', ',', '3', '"3', "'3'", '"3" "4"', '"3"x', '"3", 4', '*, "3"', 'w/"3"', '"3 4"'])(
    'refuses %j as malformed',
    (header) => {
      expect(() => parseIfMatch(header)).toThrow('with its double quotes');
    },
  );

  it('says why weak tags alone cannot match', () => {
    expect(() => parseIfMatch('W/"3"')).toThrow('without W/');
  });
});
