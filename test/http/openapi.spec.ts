import { Body, Controller, Delete, Get, HttpCode, Param, Post } from '@nestjs/common';
import { ApiOkResponse, ApiProperty } from '@nestjs/swagger';
import { IsString } from 'class-validator';
import { ApiErrors, defineErrors, Enveloped, NoEnvelope } from 'nestjs-guardia';
import { withApp } from '../support/app.js';

const VENDOR_JSON = 'application/vnd.guardia.v1+json';
const Errors = defineErrors({
  NOTE_NOT_FOUND: { status: 404, message: 'No note has the id {id}.', example: { id: '7' } },
});

class Note {
  @ApiProperty() @IsString() text: string;
}

@Controller('notes')
class NotesController {
  @Get() @Enveloped([Note]) all() {}
  @Get('declared') @ApiOkResponse({ type: Note }) declared() {}
  @Get('bare') @NoEnvelope() @ApiOkResponse({ type: Note }) bare() {}
  @Get(':id') @Enveloped(Note) @ApiErrors(Errors.NOTE_NOT_FOUND) one(@Param('id') _id: string) {}
  @Post() @Enveloped(Note) create(@Body() _note: Note) {}
  @Delete(':id') @HttpCode(204) remove(@Param('id') _id: string) {}
}

const documentOf = () => withApp('express', { controllers: [NotesController] }, async (api) => api.openApi());

describe('OpenAPI from the decorators', () => {
  const note = { $ref: '#/components/schemas/Note' };
  let paths;
  beforeAll(async () => {
    ({ paths } = await documentOf());
  });
  const schemaOf = (path, method, status) =>
    paths[path][method].responses[status].content[VENDOR_JSON].schema;

  it('puts the envelope around the declared type', () => {
    expect(schemaOf('/notes', 'get', 200).properties.data).toMatchObject({ type: 'array', items: note });
    expect(schemaOf('/notes', 'post', 201).properties.data).toMatchObject(note);
    expect(schemaOf('/notes/declared', 'get', 200).properties.data).toMatchObject(note);
  });

  it('leaves a route with no envelope, or no body, as it is', () => {
    expect(paths['/notes/bare'].get.responses[200].content['application/json'].schema).toMatchObject(note);
    expect(paths['/notes/{id}'].delete.responses[204].content).toBeUndefined();
  });

  it('names the request and response headers', () => {
    const { parameters, responses } = paths['/notes'].get;
    expect(parameters.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['X-Grd-Correlation-Id', 'X-Grd-Debug']),
    );
    for (const { headers } of Object.values<any>(responses)) expect(headers).toHaveProperty('X-Grd-Trace-Id');
  });

  it("gives an operation's own errors with an example, and no other operation", () => {
    const { examples } = paths['/notes/{id}'].get.responses[404].content[VENDOR_JSON];
    expect(examples.NOTE_NOT_FOUND.value).toEqual({
      errors: [{ code: 'ERR404_NOT_FOUND', reason: 'NOTE_NOT_FOUND', message: 'No note has the id 7.' }],
    });
    expect(JSON.stringify(paths['/notes'])).not.toContain('NOTE_NOT_FOUND');
  });

  it('gives the errors of a body only where there is one', () => {
    expect(Object.keys(paths['/notes'].post.responses)).toEqual(
      expect.arrayContaining(['400', '413', '415']),
    );
    expect(paths['/notes'].get.responses[415]).toBeUndefined();
  });

  it('is the same for a second app of the process', async () => {
    expect(await documentOf()).toEqual(await documentOf());
  });
});
