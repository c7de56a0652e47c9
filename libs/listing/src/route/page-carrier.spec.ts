import { carry, unload } from './page-carrier.js';

describe('a page in a cache', () => {
  const page = {
    items: [{ id: 1 }],
    total: 2,
    hasNext: true,
    hasPrevious: false,
    start: ['a'],
    end: ['b', null],
  };
  const FORMAT_1 = [
    { id: 1 },
    'nestjs-guardia page 1:{"total":2,"hasNext":true,"hasPrevious":false,"start":["a"],"end":["b",null]}',
  ];

  it('is stored in format 1', () => {
    expect(JSON.parse(JSON.stringify(carry(page)))).toEqual(FORMAT_1);
  });

  it('is read from format 1', () => {
    expect(unload(FORMAT_1, undefined)).toEqual(page);
  });
});
