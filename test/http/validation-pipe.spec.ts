import { Body, Controller, Get, Post, Query, Scope, UsePipes, ValidationPipe } from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { Transform } from 'class-transformer';
import { IsString } from 'class-validator';
import { GuardiaValidationPipe } from 'nestjs-guardia';
import { z } from 'zod';
import { ADAPTERS, useApp, withApp } from '../support/app.js';

class NoteDto {
  @IsString() @Transform(({ value }) => (typeof value === 'string' ? `${value}!` : value)) text: string;
}

const doubled = z.coerce.number().transform((number) => number * 2);

class LenientPipe extends GuardiaValidationPipe {
  constructor() {
    super({ unknownProperties: 'strip' });
  }
}

@Controller()
class NotesController {
  @Post('plain') plain(@Body() body: NoteDto) {
    return body;
  }
  @Post('piped')
  @UsePipes(GuardiaValidationPipe)
  piped(@Body() body: NoteDto) {
    return body;
  }
  @Post('twice')
  @UsePipes(GuardiaValidationPipe, new GuardiaValidationPipe())
  twice(@Body(GuardiaValidationPipe) body: NoteDto, @Body() again: NoteDto) {
    return [body.text, again.text];
  }
  @Get('twice')
  @UsePipes(GuardiaValidationPipe, GuardiaValidationPipe)
  doubled(@Query('n', { schema: doubled }) n: number, @Query('m', GuardiaValidationPipe) m: number) {
    return [n, m];
  }
  @Post('subclass') @UsePipes(LenientPipe) subclass(@Body() body: NoteDto) {
    return body;
  }
  @Post('lenient')
  @UsePipes(new GuardiaValidationPipe({ unknownProperties: 'strip' }))
  lenient(@Body() body: NoteDto) {
    return body;
  }
}

const controllers = [NotesController];

describe.each(ADAPTERS)('GuardiaValidationPipe on %s', (adapter) => {
  describe('alone', () => {
    const api = useApp(adapter, { controllers, guardia: { optIn: true } });

    it('validates, and adds no envelope', async () => {
      const response = await api.http.post('/piped').send({ text: 'a' });
      expect([response.body, response.type]).toEqual([{ text: 'a!' }, 'application/json']);
      const { body } = await api.http.post('/piped').send({ text: 1, other: 2 }).expect(400);
      expect(body.errors.map(({ field }) => field).sort()).toEqual(['other', 'text']);
    });

    it('leaves other routes alone', async () => {
      expect((await api.http.post('/plain').send({ text: 1 })).body).toEqual({ text: 1 });
    });

    it("follows the module's options", () =>
      withApp(
        adapter,
        { controllers, guardia: { optIn: true, validation: { unknownProperties: 'keep' } } },
        ({ http }) => http.post('/piped').send({ text: 'a', other: 1 }).expect(201, { text: 'a!', other: 1 }),
      ));
  });

  describe.each([{ optIn: true }, {}, { validation: false }])('with %j', (guardia) => {
    const api = useApp(adapter, { controllers, guardia });
    const dataOf = ({ body }) => body.data ?? body;

    it('acts once on each argument when it is used twice', async () => {
      expect(dataOf(await api.http.post('/twice').send({ text: 'a' }))).toEqual(['a!', 'a!']);
      expect(dataOf(await api.http.get('/twice?n=2&m=3'))).toEqual([4, 3]);
      const { body } = await api.http.post('/twice').send({ text: 1 }).expect(400);
      expect(body.errors).toMatchObject([{ field: 'text' }, { field: 'text' }]);
    });

    it.each(['/lenient', '/subclass'])('follows its own options on %s', async (path) => {
      expect(dataOf(await api.http.post(path).send({ text: 'a', other: 1 }))).toEqual({ text: 'a!' });
    });

    it.each([Scope.DEFAULT, Scope.REQUEST])(
      'follows its own options as a global pipe of scope %s',
      (scope) => {
        const providers = [{ provide: APP_PIPE, useClass: LenientPipe, scope }];
        return withApp(adapter, { controllers, guardia, providers }, async ({ http }) => {
          expect(dataOf(await http.post('/plain').send({ text: 'a', other: 1 }))).toEqual({ text: 'a!' });
          await http.post('/plain').send({ text: 1 }).expect(400);
        });
      },
    );
  });
});

it('GuardiaValidationPipe leaves a DTO to a global ValidationPipe that is request-scoped', () => {
  class TransformingPipe extends ValidationPipe {
    constructor() {
      super({ transform: true });
    }
  }
  const providers = [{ provide: APP_PIPE, useClass: TransformingPipe, scope: Scope.REQUEST }];
  return withApp('express', { controllers, providers }, ({ http }) =>
    http
      .post('/plain')
      .send({ text: 'a' })
      .expect(201, { data: { text: 'a!' } }),
  );
});

it('GuardiaValidationPipe works in a unit test, with no request', async () => {
  const check = (value: object) =>
    new GuardiaValidationPipe().transform(value, { type: 'body', metatype: NoteDto });
  await expect(check({ text: 'a' })).resolves.toBeInstanceOf(NoteDto);
  await expect(check({ text: 1 })).rejects.toThrow('text must be');
});
