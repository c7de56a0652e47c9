import {
  Body,
  Controller,
  Get,
  Param,
  Post,
  Query,
  StandardSchemaValidationPipe,
  UsePipes,
} from '@nestjs/common';
import { Idempotent } from 'nestjs-guardia';
import { z } from 'zod';
import { underOneKey } from '../idempotency/support/requests.js';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

const order = z.strictObject({
  name: z.string().transform((name) => `${name}!`),
  lines: z.array(z.object({ amount: z.int().positive() })).default([]),
  due: z.coerce.date().optional(),
});

const search = z.object({
  year: z.int().default(2000),
  page: z.coerce.number().optional(),
  open: z.boolean().optional(),
  code: z.string().optional(),
  ids: z.array(z.int()).optional(),
});

const free = z.string().refine(async (name) => name !== 'taken', 'That name is taken.');

/** A schema of no library, whose path has segments that are objects. */
const ownSchema: any = {
  '~standard': {
    version: 1,
    vendor: 'own',
    validate: (value) =>
      typeof value.name === 'string'
        ? { value }
        : { issues: [{ message: 'Text, please.', path: [{ key: 'name' }] }] },
  },
};

@Controller()
class OrdersController {
  @Post('orders') create(@Body({ schema: order }) body: unknown) {
    return body;
  }
  @Get('orders') list(@Query({ schema: search }) query: unknown) {
    return query;
  }
  @Post('orders/:id') change(
    @Param('id', { schema: z.int() }) id: unknown,
    @Query('mode', { schema: z.enum(['fast', 'slow']).default('slow') }) mode: unknown,
    @Body('name', { schema: free }) name: unknown,
  ) {
    return { id, mode, name };
  }
  @Post('own') own(@Body({ schema: ownSchema }) _body: unknown) {}
  @Post('nest')
  @UsePipes(new StandardSchemaValidationPipe())
  nest(@Body({ schema: order }) body: unknown) {
    return body;
  }
  @Post('once')
  @Idempotent()
  once(@Body({ schema: order }) body: unknown) {
    return body;
  }
}

describe.each(ADAPTERS)('a Standard Schema on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [OrdersController] });
  const post = (body?: object | string, url = '/orders') => api.http.post(url).send(body);

  function fieldsOf(response) {
    expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');
    return response.body.errors.map(({ field }) => field).sort();
  }

  it("gives the handler the schema's output", async () => {
    expect((await post({ name: 'a' })).body).toEqual({ data: { name: 'a!', lines: [] } });
  });

  it('names each field at fault', async () => {
    const response = await post({ name: 1, lines: [{ amount: 1 }, { amount: '2' }], x: 1, y: 2 });
    expect(fieldsOf(response)).toEqual(['lines.1.amount', 'name', 'x', 'y']);
    expect(response.body.errors.at(-1).message).toBe('y is not a known property.');
  });

  it('names the required fields when there is no body', async () => {
    expect(fieldsOf(await post())).toEqual(['name']);
  });

  it('reports at most 100 faults', async () => {
    expect(fieldsOf(await post({ name: 'a', lines: Array(500).fill({}) }))).toHaveLength(100);
  });

  it.each([
    [{ name: 'a\u0000' }, 'name'],
    [{ name: 'a', due: '2026-02-30' }, 'due'],
  ])('refuses %j, as for a DTO', async (body, field) => {
    expect(fieldsOf(await post(body))).toEqual([field]);
  });

  it('answers 415 to a body that no parser took', () => post('a').type('application/pdf').expect(415));

  it.each([
    ['year=', { year: 2000 }],
    [
      'year=2026&page=2&open=false&code=007&ids=1',
      { year: 2026, page: 2, open: false, code: '007', ids: [1] },
    ],
    ['ids=1&ids=2&page_size=5', { year: 2000, ids: [1, 2] }],
  ])('reads the text of ?%s', async (query, data) => {
    expect((await api.http.get(`/orders?${query}`)).body).toEqual({ data });
  });

  it('names the parameters of a query', async () => {
    expect(fieldsOf(await api.http.get('/orders?year=soon&ids=1&ids=x'))).toEqual(['ids.1', 'year']);
  });

  it('checks single parameters, and reports their faults together', async () => {
    expect((await post({ name: 'a' }, '/orders/7')).body.data).toEqual({ id: 7, mode: 'slow', name: 'a' });
    expect(fieldsOf(await post({ name: 'taken' }, '/orders/x?mode=other'))).toEqual(['id', 'mode', 'name']);
  });

  it('works with any library', async () => {
    const { body } = await post({ name: 1 }, '/own').expect(400);
    expect(body.errors).toMatchObject([{ field: 'name', message: 'Text, please.' }]);
  });

  it("transforms once beside Nest's own pipe, on the route or global", async () => {
    expect((await post({ name: 'a' }, '/nest')).body.data.name).toBe('a!');
    const configure = (app) => app.useGlobalPipes(new StandardSchemaValidationPipe());
    await withApp(adapter, { controllers: [OrdersController], configure }, async ({ http }) => {
      expect((await http.post('/orders').send({ name: 'a' })).body.data.name).toBe('a!');
    });
  });

  it('frees an idempotency key when it refuses the body', async () => {
    const send = underOneKey(api, '/once');
    expect([(await send({ name: 1 })).status, (await send({ name: 'a' })).status]).toEqual([400, 201]);
  });
});
