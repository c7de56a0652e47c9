import { ADAPTERS, useApp } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { expectError } from '../support/expect-error.js';
import { accountsApp } from './accounts.app.js';
import { useDatabase } from './fixtures.js';

const metadataOfBytes = (bytes: number) => ({ k: 'x'.repeat(bytes - '{"k":""}'.length) });

describe.each(ADAPTERS)('the fields of an entity on %s', (adapter) => {
  const db = useDatabase(() => createDatabase('sqlite'));
  const app = useApp(adapter, () => accountsApp(db.dataSource));
  const post = (body: object) => app.http.post('/accounts').send({ name: 'Main', ...body });
  const patch = (body: object) => app.http.patch('/accounts/main').send(body);

  it.each([
    ['metadata', 'text', 'INVALID_METADATA_FORMAT'],
    ['metadata', ['a'], 'INVALID_METADATA_FORMAT'],
    ['metadata', { a: 1 }, 'INVALID_METADATA_FORMAT'],
    ['metadata', { a: { b: 'c' } }, 'INVALID_METADATA_FORMAT'],
    ['metadata', { a: null }, 'INVALID_METADATA_FORMAT'],
    ['external_entity_id', 7, 'INVALID_EXTERNAL_ENTITY_ID_FORMAT'],
    ['external_entity_id', '', 'INVALID_EXTERNAL_ENTITY_ID_FORMAT'],
    ['external_entity_id', 'x'.repeat(37), 'INVALID_EXTERNAL_ENTITY_ID_FORMAT'],
  ])('refuses %s = %j', async (field, value, reason) => {
    const response = await post({ [field]: value });
    expect(expectError(response, 'ERR400_INVALID_PARAMETER', reason).field).toBe(field);
    expect(response.body.errors).toHaveLength(1);
  });

  it('takes null for both, and 36 characters', async () => {
    expect((await post({ metadata: null, external_entity_id: null })).body.data).toMatchObject({
      metadata: {},
      external_entity_id: null,
    });
    await post({ name: 'Second', external_entity_id: 'x'.repeat(36) }).expect(201);
  });

  it('holds metadata to 10 KB, at creation and after a merge', async () => {
    expectError(
      await post({ metadata: metadataOfBytes(10_241) }),
      'ERR400_INVALID_PARAMETER',
      'INVALID_METADATA_LENGTH',
    );
    await post({ external_entity_id: 'main', metadata: metadataOfBytes(10_240) }).expect(201);
    expectError(
      await patch({ metadata: { more: '' } }),
      'ERR400_INVALID_PARAMETER',
      'INVALID_METADATA_LENGTH',
    );
    await patch({ metadata: { k: null, j: metadataOfBytes(10_240).k } }).expect(200);
  });

  it('answers null for a required column with 400', async () => {
    await post({ external_entity_id: 'main' });
    const response = await patch({ name: null }).set('Accept-Language', 'pt');
    expect(expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT')).toMatchObject({
      field: 'name',
      message: expect.stringContaining('não pode ser null'),
    });
  });

  it('describes the entity, its DTO fields and If-Match in OpenAPI', async () => {
    const { paths, components } = app.openApi();
    const { Account, CreateAccountDto, UpdateAccountDto } = components.schemas;
    expect(Account.required.sort()).toEqual(Object.keys((await post({})).body.data).sort());
    expect(Account.properties).toMatchObject({
      discarded_at: { type: 'string', format: 'date-time', nullable: true },
      metadata: { type: 'object', additionalProperties: { type: 'string' } },
    });
    expect(CreateAccountDto).toMatchObject({
      required: ['name'],
      properties: { external_entity_id: { type: 'string', maxLength: 36 } },
    });
    expect(UpdateAccountDto.properties.metadata.additionalProperties).toEqual({
      type: 'string',
      nullable: true,
    });

    const ifMatch = (operation: any) => operation.parameters.filter(({ name }: any) => name === 'If-Match');
    const { get, patch: update } = paths['/accounts/{id}'];
    const rename = paths['/accounts/{id}/name'].put;
    expect([get, update, rename].map(ifMatch)).toMatchObject([
      [],
      [{ in: 'header', required: false }],
      [{ required: true }],
    ]);
    expect(update.responses[412].description).toContain('VERSION_MISMATCH');
    expect([428 in update.responses, 428 in rename.responses]).toEqual([false, true]);
  });
});
