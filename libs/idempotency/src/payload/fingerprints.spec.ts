import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { jsonHashes } from './json-hashes.js';
import { MultipartHash } from './multipart-hash.js';
import { sha256 } from './sha256.js';
import { sortedPairs } from './sorted-pairs.js';
import { StreamHashes } from './stream-hashes.js';

const seeded = { seed: 8785, numRuns: 300 };
const fingerprint = (json: string) => jsonHashes(json).fingerprint;

function reversed(value: any): unknown {
  if (Array.isArray(value)) return value.map(reversed);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, each]) => [key, reversed(each)])
      .reverse(),
  );
}

describe('JSON', () => {
  it('has the digest that an independent RFC 8785 implementation gives', () => {
    const agrees = fc.property(fc.json({ stringUnit: 'binary' }), (json) => {
      expect(jsonHashes(json).digest).toBe(sha256((canonicalize as any)(JSON.parse(json))));
    });
    fc.assert(agrees, seeded);
  });

  it('keeps its fingerprint under any key order and white space, beside a huge number too', () => {
    const same = fc.property(fc.jsonValue(), fc.constantFrom('1', '9007199254740993'), (value, number) => {
      const respelled = `[ ${number}.0 ,\r\n${JSON.stringify(reversed(value), null, '\t')} ]`;
      expect(fingerprint(respelled)).toBe(fingerprint(`[${number},${JSON.stringify(value)}]`));
    });
    fc.assert(same, seeded);
  });

  it('has one fingerprint for each exact value of a number', () => {
    const digits = fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }).filter((each) => each !== 0n);
    const exact = fc.property(digits, fc.integer({ min: -400, max: 400 }), (whole, power) => {
      expect(fingerprint(`${whole}e${power}`)).toBe(fingerprint(`${whole}00.000E${power - 2}`));
      expect(fingerprint(`${whole}e${power}`)).not.toBe(fingerprint(`${whole + 1n}e${power}`));
      expect(fingerprint(`${whole}e${power}`)).not.toBe(fingerprint(`${whole}e${power + 1}`));
    });
    fc.assert(exact, seeded);
  });

  it.each([
    ['[9007199254740993]', '["n9007199254740993e0"]'],
    ['[9007199254740993,1]', '[9007199254740993,"n1e0"]'],
    ['[1e999]', '[null]'],
    ['[1e-999]', '[0]'],
    ['1e99999999999999999998', '1e99999999999999999999'],
    ['{"__proto__":1}', '{"__proto__":2}'],
    ['"\\ud800"', '"\\ud801"'],
  ])('%s is not %s', (one, other) => expect(fingerprint(one)).not.toBe(fingerprint(other)));
});

describe('a query', () => {
  it('keeps malformed bytes apart', () => {
    expect(sortedPairs('b=%FF&a=x=y&b=%fe&c&%zz=+')).toEqual([
      ['%zz', ' '],
      ['a', 'x=y'],
      ['b', '\xff'],
      ['b', '\xfe'],
      ['c', ''],
    ]);
  });
});

describe('a multipart body', () => {
  const content = fc
    .array(fc.constantFrom('\r\n', '--', 'bound', '\r\n--bou', 'x'))
    .map((bits) => bits.join(''));
  const parts = fc.array(fc.tuple(fc.constantFrom('a', 'b'), content), { minLength: 1, maxLength: 3 });
  const hashOf = (boundary: string, fields: string[][], chunkSize: number, margin = '') => {
    const written = fields.map(
      ([name, text]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`,
    );
    const body = Buffer.from(`${margin}${written.join('')}--${boundary}--${margin}`);
    const hash = new MultipartHash(boundary);
    for (let at = 0; at < body.length; at += chunkSize) hash.update(body.subarray(at, at + chunkSize));
    return hash.digest();
  };

  it('has one hash whatever its boundary, margins and chunks', () => {
    const same = fc.property(parts, fc.integer({ min: 1, max: 40 }), (fields, size) => {
      expect(hashOf('boundary', fields, size, '\r\nmargin\r\n')).toBe(hashOf('Z', fields, 1e6));
    });
    fc.assert(same, seeded);
  });

  it('shares it only with the same fields', () => {
    const ofName = (fields: string[][]) =>
      JSON.stringify(['a', 'b'].map((name) => fields.filter(([each]) => each === name)));
    const apart = fc.property(parts, parts, (one, other) => {
      expect(hashOf('boundary', one, 7) === hashOf('boundary', other, 7)).toBe(ofName(one) === ofName(other));
    });
    fc.assert(apart, seeded);
  });
});

// Stored records hold these, so a change would turn the retries across an upgrade into conflicts.
it.each([
  [
    'application/json',
    '{"b":[1.50,"é"],"a":null}',
    'json 8c6adbf0c005256740161897e39833ba61971b4e5f2789f305d35219729aa2da',
  ],
  [
    'application/json',
    '{"n":9007199254740993}',
    'exact 607a294e6e5d04dd3e39cbaa19d769c4258e2c6874595bbc4886a461cab46dbb',
  ],
  [
    'application/x-www-form-urlencoded',
    'b=2&a=%C3%A9',
    'bytes form  30eee75d4d8532254a32622a8318c5f5490093b60691c08688b2073b49e32103',
  ],
  [
    'multipart/form-data; boundary=x',
    '--x\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--x--',
    'bytes multipart/form-data  8c14b85c800d60739d99b5c7d9fa4e2a6c27d74db10c38270419786d52ab6b74',
  ],
  [
    'text/plain; charset=latin1',
    'text',
    'bytes text/plain latin1 982d9e3eb996f559e633f4d194def3761d909f5a3b647d1a851fead67c32c9d1',
  ],
])('the fingerprint of %s %j is frozen', (type, body, frozen) => {
  const hashes = new StreamHashes({ 'content-type': type }, 1024);
  hashes.update(Buffer.from(body));
  expect(hashes.finish().fingerprint).toBe(frozen);
});
