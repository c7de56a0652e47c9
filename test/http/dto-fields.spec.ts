import { Body, Controller, Get, Param, ParseDatePipe, Post, Query } from '@nestjs/common';
import { PartialType } from '@nestjs/swagger';
import { Expose, Transform, Type } from 'class-transformer';
import {
  IsBoolean,
  IsDate,
  IsDateString,
  IsEnum,
  IsIn,
  IsInt,
  IsOptional,
  IsString,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

// `= undefined` is what a field with no initial value compiles to, for ES2022 and later.

class Attachment {
  @IsString() name: string;
  uploadedBy?: string = undefined;
}

class NoteDto {
  @IsString() text: string;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Attachment) attachments?: Attachment[];
  authorId?: string = undefined;
  source = 'api';
  @Expose({ name: 'reviewer_id' }) reviewerId?: string = undefined;
}

enum Priority {
  Low,
  High,
}

/** What TypeScript records for `year = 2000` and for a union. */
const Untyped = () => Reflect.metadata('design:type', Object);

class ReportQuery {
  @Untyped() @IsInt() year = 2000;
  @Untyped() @IsBoolean() detailed = true;
  @Untyped() @IsOptional() limit = 10;
  @Untyped() @Length(1, 4) code = '0001';
  @Untyped() @IsOptional() @Min(1) month?: number | null;
  @Untyped() @IsOptional() @IsEnum(Priority) priority?: Priority | null;
  @Untyped() @IsOptional() @IsIn([1, 2, 'all']) level?: 1 | 2 | 'all';
  @IsOptional() @IsInt({ each: true }) ids?: number[];
  @IsOptional() @IsBoolean() @Type(() => Boolean) archived?: boolean;
  @Untyped() @IsOptional() @IsInt() @Transform(({ value }) => value.split(',').length) words?: number;
}

class PartialReportQuery extends PartialType(ReportQuery) {}

class Period {
  @IsOptional() @IsDate() @Type(() => Date) from?: Date;
  @IsOptional() @IsDateString() day?: string;
  @IsOptional() @IsDate() @Transform(({ value }) => new Date(value)) until?: Date;
  @IsOptional() @IsDate({ each: true }) @Type(() => Date) holidays?: Date[];
  @IsOptional() @IsDate() @Type(() => Date) @Expose({ name: 'due_on' }) dueOn?: Date;
  @IsOptional() @ValidateNested() @Type(() => Period) previous?: Period;
  @IsOptional() @IsString() note?: string;
}

@Controller()
class ReportsController {
  @Post('notes') note(@Body() body: NoteDto) {
    return { body, keys: Object.keys(body) };
  }
  @Get('report') report(@Query() query: ReportQuery) {
    return query;
  }
  @Get('report/:year') ofYear(@Param() params: ReportQuery) {
    return params;
  }
  @Post('report') form(@Body() body: ReportQuery) {
    return body;
  }
  @Get('partial') partial(@Query() query: PartialReportQuery) {
    return query;
  }
  @Get('period') period(@Query() query: Period) {
    return query;
  }
  @Post('period') periodInBody(@Body() body: Period) {
    return body;
  }
  @Get('parsed') parsed(@Query('on', ParseDatePipe) on: Date) {
    return { on };
  }
  @Get('typed') typed(@Query('on') on: Date) {
    return { on };
  }
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [ReportsController] });
  const faultOf = (response) => expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');

  describe('a declared field with no rule', () => {
    const post = (body: object) => api.http.post('/notes').send(body);

    it('is no error when it was not sent, and keeps its initial value', async () => {
      const { body } = await post({ text: 'a', attachments: [{ name: 'b' }] }).expect(201);
      expect(body.data.body).toEqual({ text: 'a', attachments: [{ name: 'b' }], source: 'api' });
      expect(body.data.keys.sort()).toEqual(['attachments', 'source', 'text']);
    });

    it.each([
      [{ authorId: '7' }, 'authorId'],
      [{ authorId: null }, 'authorId'],
      [{ source: 'api' }, 'source'],
      [{ reviewer_id: '7' }, 'reviewerId'],
      [{ attachments: [{ name: 'b' }, { name: 'c', uploadedBy: '7' }] }, 'attachments.1.uploadedBy'],
    ])('cannot be set by the caller: %j', async (fields, field) => {
      const response = await post({ text: 'a', ...fields });
      expect(faultOf(response)).toMatchObject({ field, message: `${field} is not a known property.` });
      expect(response.body.errors).toHaveLength(1);
    });
  });

  describe('text for a field whose type TypeScript does not record', () => {
    const initial = { year: 2000, detailed: true, limit: 10, code: '0001' };

    it.each([
      ['', {}],
      ['year=', {}],
      ['year=2026&detailed=false&limit=5', { year: 2026, detailed: false, limit: 5 }],
      ['code=007', { code: '007' }],
      ['month=3&priority=1&level=2', { month: 3, priority: 1, level: 2 }],
      ['level=all', { level: 'all' }],
      ['ids=1', { ids: [1] }],
      ['ids=1&ids=2', { ids: [1, 2] }],
      ['archived=false', { archived: false }],
      ['archived=true', { archived: true }],
      ['words=7', { words: 1 }],
    ])('reads ?%s', async (query, values) => {
      expect((await api.http.get(`/report?${query}`)).body).toEqual({ data: { ...initial, ...values } });
    });

    it('is read in a path, a form and a PartialType too', async () => {
      const responses = [
        await api.http.get('/report/2026'),
        await api.http.post('/report').type('form').send('year=2026'),
        await api.http.get('/partial?year=2026'),
      ];
      expect(responses.map(({ body }) => body.data?.year)).toEqual([2026, 2026, 2026]);
    });

    it.each(['year=soon', 'year=1.5', 'year=0x10', 'detailed=maybe', 'month=0', 'ids=1&ids=x'])(
      'refuses ?%s',
      async (query) => {
        expect(faultOf(await api.http.get(`/report?${query}`)).field).toBe(query.split('=')[0]);
      },
    );

    it('is not converted in JSON', async () => {
      expect(faultOf(await api.http.post('/report').send({ year: '2026' })).field).toBe('year');
    });
  });

  describe('a day that does not exist', () => {
    const message = expect.stringContaining('must be a day that exists');

    it.each([
      ['/period?from=2026-02-30', 'from'],
      ['/period?from=2026-02-29', 'from'],
      ['/period?from=2026-04-31T10:00:00-03:00', 'from'],
      ['/period?from=02/30/2026', 'from'],
      ['/period?from=Feb 30, 2026 10:30', 'from'],
      ['/period?day=2026-02-30', 'day'],
      ['/period?until=2026-11-31', 'until'],
      ['/period?holidays=2026-01-01&holidays=2026-06-31', 'holidays.1'],
      ['/period?due_on=2026-02-30', 'due_on'],
      ['/parsed?on=2026-02-30', 'on'],
      ['/typed?on=2026-02-30', 'on'],
    ])('is refused in %s', async (url, field) => {
      expect(faultOf(await api.http.get(url))).toMatchObject({ field, message });
    });

    it('is refused deep in a body', async () => {
      const response = await api.http.post('/period').send({ previous: { from: '2100-02-29T00:00:00Z' } });
      expect(faultOf(response)).toMatchObject({ field: 'previous.from', message });
    });

    it.each([
      ['2028-02-29', '2028-02-29T00:00:00.000Z'],
      ['2026-01-31T23:30:00-03:00', '2026-02-01T02:30:00.000Z'],
      ['2026-03-01T00:30:31Z', '2026-03-01T00:30:31.000Z'],
      ['2030-03-02', '2030-03-02T00:00:00.000Z'],
    ])('is not %s', async (from, read) => {
      const { body } = await api.http.post('/period').send({ from, note: '2026-02-30' });
      expect(body).toEqual({ data: { from: read, note: '2026-02-30' } });
    });
  });
});
