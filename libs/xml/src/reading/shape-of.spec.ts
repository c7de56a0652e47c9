import { ApiProperty, PartialType } from '@nestjs/swagger';
import { Expose, Type } from 'class-transformer';
import {
  Allow,
  IsArray,
  IsBoolean,
  IsEnum,
  IsIn,
  IsInt,
  IsObject,
  IsOptional,
  IsString,
  ValidateNested,
} from 'class-validator';
import { toNode } from './node.js';
import { readXml } from './read-xml.js';
import { shapeOf } from './shape-of.js';
import { toValue } from './to-value.js';

enum Priority {
  Low,
  High,
}

class Line {
  @IsInt() quantity!: number;
  @IsOptional() @IsString() code?: string;
  @IsOptional() @IsInt() line?: number;
}

class Reference {
  @IsString() entity_id!: string;
}

class Payment {
  @IsString() kind!: string;
}

class CardPayment extends Payment {
  @IsInt() instalments!: number;
}

class Order {
  @IsString() code!: string;
  @IsInt() count!: number | null;
  @IsBoolean() paid!: boolean | null;
  @Allow() emitted!: number;
  @Allow() at!: Date;
  @IsEnum(Priority) priority!: Priority | null;
  @IsIn([1, 2]) level!: 1 | 2 | null;
  @ApiProperty({ type: 'integer' }) documented!: unknown;
  @ApiProperty({ type: [Number] }) scores!: unknown;
  @ApiProperty({ type: 'array', items: { type: 'array', items: { type: 'number' } } }) grid!: unknown;
  @ApiProperty({ type: 'object', additionalProperties: { type: 'boolean' } }) flags!: unknown;
  @ApiProperty({ type: () => Line }) lazy!: unknown;
  @IsArray() @IsString({ each: true }) tags!: string[];
  @ValidateNested({ each: true }) @Type(() => Line) lines!: Line[];
  @ValidateNested({ each: true }) @Type(() => Line) first!: Line;
  @ValidateNested() @Type(() => Reference) customer!: Reference;
  @ValidateNested() @Type(() => Order) parent!: Order;
  @IsObject() extra!: object;
  @Expose({ name: 'unit_price' }) @IsInt() unitPrice!: number;
  @Type(() => Payment, {
    discriminator: { property: 'kind', subTypes: [{ name: 'card', value: CardPayment }] },
  })
  @ValidateNested()
  payment!: Payment;
}

const convert = async (inner: string, type: any = Order) =>
  toValue(toNode(await readXml(`<order>${inner}</order>`, 64)), shapeOf(type));

const BY_TYPE: [string, object][] = [
  ['<code> 007 </code>', { code: ' 007 ' }],
  ['<code>true</code><count> +7 </count><paid>0</paid>', { code: 'true', count: 7, paid: false }],
  ['<code/><extra/><tags/><lines>\n</lines>', { code: '', extra: {}, tags: [], lines: [] }],
  ['<count/><paid>yes</paid>', { count: '', paid: 'yes' }],
  ['<count>0x10</count><level>1e999</level>', { count: '0x10', level: '1e999' }],
  ['<count xsi:nil="true"/><tags i:nil="1"/>', { count: null, tags: null }],
  [
    '<priority>1</priority><level>2</level><documented>3</documented>',
    { priority: 1, level: 2, documented: 3 },
  ],
  ['<scores><score>1.5</score></scores><flags><a>true</a></flags>', { scores: [1.5], flags: { a: true } }],
  ['<grid><item><item>1</item></item></grid>', { grid: [[1]] }],
  ['<lazy><quantity>1</quantity></lazy>', { lazy: { quantity: 1 } }],
  ['<tags><tag>1</tag></tags>', { tags: ['1'] }],
  ['<tags>1</tags>', { tags: ['1'] }],
  ['<tags>1</tags><tags>2</tags>', { tags: ['1', '2'] }],
  ['<lines><line><quantity>1</quantity></line></lines>', { lines: [{ quantity: 1 }] }],
  ['<lines><line><line>1</line></line></lines>', { lines: [{ line: 1 }] }],
  ['<lines><line>1</line></lines>', { lines: [{ line: 1 }] }],
  ['<lines><quantity>1</quantity></lines>', { lines: [{ quantity: 1 }] }],
  [
    '<lines total_count="2"><line quantity="1"/><line quantity="2"/></lines>',
    { lines: [{ quantity: 1 }, { quantity: 2 }] },
  ],
  ['<parent><parent><count>1</count></parent></parent>', { parent: { parent: { count: 1 } } }],
  ['<customer id="7" uri="/customers/7" etag="2" full_render="false"/>', { customer: { entity_id: '7' } }],
  ['<customer id="7"><entity_id>7</entity_id></customer>', { customer: { entity_id: '7' } }],
  ['<unit_price>5</unit_price>', { unit_price: 5 }],
  [
    '<payment><kind>card</kind><instalments>3</instalments></payment>',
    { payment: { kind: 'card', instalments: 3 } },
  ],
  ['<o:count xmlns:o="urn:orders">1</o:count>', { count: 1 }],
  ['<code>a</code><other>1</other><other>2</other>', { code: 'a', other: ['1', '2'] }],
];

describe("converting by a DTO's types", () => {
  it.each(BY_TYPE)('reads %s', async (inner, value) => {
    expect(await convert(inner)).toEqual(value);
  });

  it('reads the same through PartialType', async () => {
    class Patch extends PartialType(Order) {}
    const declared = BY_TYPE.filter(([inner]) => !inner.includes('lines'));
    expect(await Promise.all(declared.map(([inner]) => convert(inner, Patch)))).toEqual(
      declared.map(([, value]) => value),
    );
    expect(await convert('<lines><line><quantity>1</quantity></line></lines>', Patch)).toEqual({
      lines: [{ quantity: 1 }],
    });
  });

  it('uses the types that TypeScript emits', async () => {
    expect(
      await convert('<emitted>1</emitted><at>\n2026-01-31\n</at><first><quantity>1</quantity></first>'),
    ).toEqual({
      emitted: 1,
      at: '2026-01-31',
      first: { quantity: 1 },
    });
  });

  it("uses what Swagger's plugin found, in a class and its parent", async () => {
    class Base {
      static _OPENAPI_METADATA_FACTORY = (): object => ({ count: { type: () => Number } });
    }
    class Derived extends Base {
      static override _OPENAPI_METADATA_FACTORY = () => ({ flags: { type: () => [Boolean] } });
    }
    expect(await convert('<count>1</count><flags>1</flags>', Derived)).toEqual({ count: 1, flags: [true] });
  });

  it('makes own properties of names that objects inherit', async () => {
    const value = await convert('<__proto__><a>1</a></__proto__><constructor>2</constructor>');
    expect(JSON.stringify(value)).toBe('{"__proto__":{"a":"1"},"constructor":"2"}');
  });

  it.each([
    '<code>a <b>bold</b> word</code>',
    '<code currency="BRL">5</code>',
    '<code xsi:nil="true">a</code>',
  ])('drops no part of %s', async (inner) => {
    await expect(convert(inner)).rejects.toThrow('<code> must hold only one of');
  });
});
