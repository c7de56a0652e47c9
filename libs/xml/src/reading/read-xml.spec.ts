import fc from 'fast-check';
import { GuardiaError } from '#core';
import { readXml } from './read-xml.js';

const read = (source: string) => readXml(source, 4);

describe('readXml', () => {
  it.each([
    ['<a>x &amp; &lt;y&gt; &quot;&apos;</a>', `x & <y> "'`],
    ['<a>&#233;&#xE9;&#x1F4B8;&#13;</a>', 'éé💸\r'],
    ['<a>&amp;lt;</a>', '&lt;'],
    ['<a>1<![CDATA[<b>&amp;]]]]><![CDATA[>]]>2</a>', '1<b>&amp;]]>2'],
    ['<a><![CDATA[<!DOCTYPE html>]]></a>', '<!DOCTYPE html>'],
    ["<a>1<!-- <b> & --><?app don't ?>2</a >", '12'],
    ['\n<?xml version="1.0"?>\n<!-- <!DOCTYPE a> -->\n<a> 007 </a>\n<!-- end -->\n', ' 007 '],
  ])('reads the text of %j', async (source, text) => {
    expect(await read(source)).toMatchObject({ name: 'a', text, children: [] });
  });

  it('reads attributes in either kind of quotes, with their white space normalised', async () => {
    const { attributes } = await read(`<a x = '"1">'\n y="a\nb&#10;c" />`);
    expect(Object.entries(attributes)).toEqual([
      ['x', '"1">'],
      ['y', 'a b\nc'],
    ]);
  });

  it.each([
    ['', 'line 1, column 1 (document must contain a root element)'],
    ['{"a":1}', 'outside of root'],
    ['<a/><b/>', 'only one root'],
    ['<a/>junk', 'outside of root'],
    ['<a>\r\n  <b>1</c>\r\n</a>', 'line 2, column 10 (expected </b>)'],
    ['<a><b/>', 'unclosed tag: a'],
    ['<a>1 < 2</a>', 'line 1, column 7'],
    ['<a>R&D</a>', 'write & and < in text as &amp; and &lt;'],
    ['<a>&nbsp;</a>', 'undefined entity'],
    ['<a>&constructor;</a>', 'undefined entity'],
    ['<a>&#0;</a>', 'malformed character entity'],
    ['<?xml version="1.1"?><a>&#1;</a>', 'malformed character entity'],
    ['<a>\u0007</a>', 'disallowed character'],
    ['<a b="1" b="2"/>', 'duplicate attribute'],
    ['<a><!DOCTYPE a></a>', 'doctype'],
  ])('says where %j goes wrong', async (source, message) => {
    await expect(read(source)).rejects.toThrow(message);
  });

  it.each(['<!DOCTYPE a><a/>', '<?xml version="1.0"?><!-- --> <!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'])(
    'refuses the DTD in %s',
    (source) => expect(read(source)).rejects.toThrow('A DTD is not accepted'),
  );

  it('stops at the depth limit', async () => {
    expect((await read('<a><b><c><d/></c></b></a>')).children).toHaveLength(1);
    await expect(read('<a><b><c><d><e/></d></c></b></a>')).rejects.toThrow('most 4 levels');
    await expect(read('<a>'.repeat(300_000))).rejects.toThrow('4 levels');
  });

  // Any step that is quadratic would need far longer than a test may take.
  it.each([
    ['spaces in a tag', `<a${' '.repeat(1e6)}b="1"/>`],
    ['attributes', `<a ${Array.from({ length: 9e4 }, (_, index) => `a${index}=""`).join(' ')}/>`],
    ['elements', `<a>${'<b/>'.repeat(25e4)}</a>`],
    ['references', `<a>${'&lt;'.repeat(25e4)}</a>`],
    ['comments', `<a>${'x<!---->'.repeat(12e4)}</a>`],
    ['one value', `<a b="${'x'.repeat(1e6)}"/>`],
  ])('reads a megabyte of %s', async (_what, source) => {
    expect((await read(source)).name).toBe('a');
  });

  it('gives a tree or a 400 for any mix of markup', async () => {
    const pieces = [
      '<a',
      '<b',
      '>',
      '/>',
      '</a>',
      '</b>',
      ' c="',
      '"',
      "'",
      '&',
      '#',
      'x41;',
      'amp;',
      '<![CDATA[',
      ']]>',
      '<!--',
      '-->',
      '<?',
      '?>',
      ' ',
      '\0',
      '\ud800',
    ];
    await fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...pieces), { maxLength: 12 }), async (parts) => {
        try {
          return (await read(`<a>${parts.join('')}</a>`)).name === 'a';
        } catch (error) {
          return error instanceof GuardiaError && error.getStatus() === 400;
        }
      }),
      { seed: 11, numRuns: 2000 },
    );
  });
});
