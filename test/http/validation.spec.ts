import {
  Body,
  Controller,
  DefaultValuePipe,
  Get,
  Param,
  ParseIntPipe,
  ParseUUIDPipe,
  Post,
  Query,
} from '@nestjs/common';
import { Type } from 'class-transformer';
import {
  IsBoolean,
  IsIn,
  IsInt,
  IsISO8601,
  IsObject,
  IsOptional,
  IsString,
  Length,
  Matches,
  Min,
  ValidateNested,
} from 'class-validator';
import fc from 'fast-check';
import { defineErrors } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

const Errors = defineErrors({
  BAD_CURRENCY: { status: 400, message: '{field} must be three capital letters.' },
});

class Address {
  @Matches(/^\d{5}$/, { message: 'Five digits, please.' }) zip: string;
}

class Line {
  @IsInt() @Min(1) amount: number;
}

class OrderDto {
  @IsString() @Length(3, 10) name: string;
  @IsOptional() @ValidateNested() @Type(() => Address) address?: Address;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Line) lines?: Line[];
  @IsOptional() @IsIn(['a', 'b'], { each: true }) tags?: string[];
  @IsOptional() @Matches(/^[A-Z]{3}$/, { context: { error: Errors.BAD_CURRENCY } }) currency?: string;
  @IsOptional() @IsObject() notes?: Record<string, unknown>;
}

class SearchDto {
  @IsOptional() @IsInt() limit?: number;
  @IsOptional() @IsBoolean() open?: boolean;
  @IsOptional() @IsISO8601() since?: string;
  @IsOptional() @IsString({ each: true }) tag?: string[];
}

@Controller()
class OrdersController {
  @Post('orders') create(@Body() order: OrderDto) {
    return { order, isInstance: order instanceof OrderDto };
  }
  @Post('shops/:shop/orders') createIn(
    @Param('shop', ParseUUIDPipe) _shop: string,
    @Query() _search: SearchDto,
    @Body() _order: OrderDto,
  ) {}
  @Post('free') free(@Body() body: unknown) {
    return body;
  }
  @Get('search') search(@Query() search: SearchDto) {
    return search;
  }
  @Get('single/:id') single(
    @Param('id') id: string,
    @Query('size') size: number,
    @Query('text') text: string,
    @Query('page', new DefaultValuePipe(1), ParseIntPipe) page: number,
  ) {
    return { id, size, text, page };
  }
}

describe.each(ADAPTERS)('validation on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [OrdersController] });
  const faults = (response) => {
    expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');
    return response.body.errors.map(({ field, message }) => [field, message]);
  };
  const postJson = (path: string, text: string) => api.http.post(path).type('json').send(text);

  it('gives the handler an instance of its DTO', () =>
    api.http
      .post('/orders')
      .send({ name: 'abc' })
      .expect(201, { data: { order: { name: 'abc' }, isInstance: true } }));

  it('reports every fault with its field', async () => {
    const order = {
      name: 'a',
      extra: 1,
      address: { zip: 'x' },
      lines: [{ amount: 1 }, { amount: 0 }, {}],
      tags: ['c'],
    };
    expect(faults(await api.http.post('/orders').send(order))).toEqual([
      ['extra', 'extra is not a known property.'],
      ['name', 'name must have 3 to 10 characters.'],
      ['address.zip', 'Five digits, please.'],
      ['lines.1.amount', 'lines.1.amount must be at least 1.'],
      ['lines.2.amount', 'lines.2.amount is required.'],
      ['tags', 'tags[] must be one of: a, b.'],
    ]);
  });

  it('reports the faults of the path, the query and the body together', async () => {
    const fields = faults(await api.http.post('/shops/x/orders?limit=many').send({})).map(([field]) => field);
    expect(fields.sort()).toEqual(['limit', 'name', 'shop']);
  });

  it('stops at 100 faults', async () => {
    const response = await api.http.post('/orders').send({ name: 'abc', lines: Array(500).fill({}) });
    expect(faults(response)).toHaveLength(100);
  });

  it('speaks the language of the caller', async () => {
    const response = await api.http.post('/orders').set('Accept-Language', 'pt').send({ name: 'a' });
    expect(faults(response)).toEqual([['name', 'name deve ter de 3 a 10 caracteres.']]);
    expect(response.headers['content-language']).toBe('pt-BR');
  });

  it("reports a rule as the app's own error", async () => {
    const response = await api.http.post('/orders').send({ name: 'abc', currency: 'x' });
    expect(expectError(response, 'ERR400_INVALID_PARAMETER', 'BAD_CURRENCY').message).toBe(
      'currency must be three capital letters.',
    );
  });

  it.each(['[]', 'null', '"text"', '7'])('refuses the body %s', async (text) => {
    expect(faults(await postJson('/orders', text))).toEqual([[undefined, 'The body must be an object.']]);
  });

  it('asks for the required properties when there is no body', async () => {
    expect(faults(await api.http.post('/orders'))).toEqual([['name', 'name is required.']]);
  });

  it.each([
    ['/orders', '{"name":"ab\\u0000"}', 'name', /NUL/],
    ['/orders', '{"name":"abc","notes":{"a":["\\ud800"]}}', 'notes.a.0', /surrogate/],
    ['/free', '{"a":"\\u0000"}', 'a', /NUL/],
    ['/free', '{"constructor":{"prototype":{}}}', 'constructor', /reserved/],
    ['/free', '{"__proto__":{"admin":true}}', '__proto__', /reserved/],
    ['/orders', '{"name":"abc","notes":{"toString":"lost"}}', 'notes.toString', /reserved/],
  ])('refuses on %s what would fail or be lost later: %s', async (path, text, field, message) => {
    expect(faults(await postJson(path, text))).toEqual([[field, expect.stringMatching(message)]]);
  });

  it('refuses a DTO whose checking would cost more than its size', async () => {
    const notes = Object.fromEntries(Array.from({ length: 2001 }, (_, index) => [`k${index}`, 1]));
    expect(faults(await api.http.post('/orders').send({ name: 'abc', notes }))).toEqual([
      ['notes', 'notes must have at most 2000 properties.'],
    ]);
    const crowded = await api.http.post('/orders').send({ name: 'abc', lines: Array(300_000).fill({}) });
    expect(faults(crowded)).toEqual([[undefined, 'The body must hold at most 65536 objects.']]);
  });

  it('answers any JSON with 201 or 400', () => {
    const value = fc.jsonValue({ maxDepth: 3 });
    const order = fc.record(
      { name: value, address: value, lines: value, tags: value, notes: value },
      { requiredKeys: [] },
    );
    const property = fc.asyncProperty(order, async (body) => {
      expect([201, 400]).toContain((await postJson('/orders', JSON.stringify(body))).status);
    });
    return fc.assert(property, { seed: 7, numRuns: 100 });
  });

  it('reads a query as people write it', () =>
    api.http
      .get('/search?limit=%2010%20&open=FALSE&since=2026-01-31T08:30:00+03:00&tag=a&other=1')
      .expect(200, { data: { limit: 10, open: false, since: '2026-01-31T08:30:00+03:00', tag: ['a'] } }));

  it('takes an empty parameter as absent', async () => {
    await api.http.get('/search?limit=&open=').expect(200, { data: {} });
    await api.http
      .get('/single/a?size=&text=a+b%20c')
      .expect(200, { data: { id: 'a', text: 'a b c', page: 1 } });
  });

  it.each([
    ['/search?open=maybe', 'open'],
    ['/search?limit=0x10', 'limit'],
    ['/search?limit=9007199254740993', 'limit'],
    ['/single/a?size=ten', 'size'],
    ['/single/a?text=a&text=b', 'text'],
    ['/single/a?page=1.5', 'page'],
    ['/single/a%00', 'id'],
  ])('names the parameter at fault in %s', async (path, field) => {
    expect(faults(await api.http.get(path))).toEqual([[field, expect.any(String)]]);
  });

  it.each([
    [{ unknownProperties: 'strip' }, { name: 'abc' }, true],
    [{ unknownProperties: 'keep' }, { name: 'abc', extra: 1 }, true],
    [false, { name: 'abc', extra: 1 }, false],
  ] as const)('follows validation: %j', (validation, order, isInstance) =>
    withApp(adapter, { controllers: [OrdersController], guardia: { validation } }, ({ http }) =>
      http.post('/orders').send({ name: 'abc', extra: 1 }).expect(201, { data: { order, isInstance } }),
    ),
  );
});
