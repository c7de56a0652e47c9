import { Controller, Get } from '@nestjs/common';
import { Exported, Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { GuardiaEntity, GuardiaRepository, iterate, paginate } from 'nestjs-guardia/typeorm';
import { Column, DataSource, Entity } from 'typeorm';
import { useApp } from '../support/app.js';
import { describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { links, range, SECRET } from './support/entries.js';

@Entity('items')
class Item extends GuardiaEntity {
  readonly entity_type = 'ITEM';
  @Column('int') position!: number;
  @Column('varchar', { length: 20 }) name!: string;
}

const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;
const offers = ['include_discarded', 'entity_ids', 'external_entity_ids', '$metadata'] as const;

describeDatabases('the whole road from a query string to SQL', (_kind, create) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  const items: Item[] = [];

  const controllers = CONVENTIONS.map((convention) => {
    const sortable = Sortable(['position'], { temporalOnly: false });
    const filterable = Filterable({ name: 'string', position: 'number', created_at: 'timestamp' });
    @Controller(convention)
    class ItemsController {
      @Get()
      @Paginated(Item, { convention, offers })
      @sortable
      @filterable
      list(@ListParams() query: ListQuery) {
        return paginate(dataSource.getRepository(Item), query);
      }

      @Get('export')
      @Exported(Item, { convention, offers, batchSize: 2 })
      @sortable
      @filterable
      all(@ListParams() query: ListQuery) {
        return iterate(dataSource.getRepository(Item), query);
      }
    }
    return ItemsController;
  });
  const app = useApp('fastify', { controllers, guardia: { lists: { tokenSecrets: SECRET } } });
  const get = (url: string) => app.http.get(url).expect(200);
  const positions = ({ body }: any) => (body.data ?? body.items).map((item: Item) => item.position);

  beforeAll(async () => {
    database = await create();
    dataSource = await new DataSource({
      ...database.options,
      entities: [Item],
      synchronize: true,
    }).initialize();
    const repository = new GuardiaRepository(dataSource.getRepository(Item), { history: false }).forTenant(
      'acme',
    );
    for (const position of range(1, 9)) {
      const [name, metadata] = position % 2 ? ['50% é', { kind: 'odd' }] : ['50x É', { kind: 'even' }];
      items.push(await repository.create({ position, name, metadata, external_entity_id: `x${position}` }));
    }
    await repository.discard('x9');
  });

  afterAll(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  it.each([
    ['/guardia', 'sort=desc&filter=name BEGINSWITH 50%25 AND position<=5'],
    ['/aip', 'order_by=position desc&filter=name LIKE 50%25* AND position IN {1,2,3,5}'],
    ['/offset', 'order_by=position:desc&filter=name="50%25 é";NOT position>5'],
    ['/prefixed', '_order=position desc&name=50%25*&position=..5&created_at=2020-01-01T00:00:00+03:00..'],
  ])('gives the same rows at %s and in its export', async (path, search) => {
    expect(positions(await get(`${path}?${search}`))).toEqual([5, 3, 1]);
    const lines = (await (await fetch(`${app.url}${path}/export?${search}`)).text()).trimEnd().split('\n');
    expect(lines.map((line) => JSON.parse(line).position)).toEqual([5, 3, 1]);
  });

  it('narrows by the entity parameters', async () => {
    expect(positions(await get('/aip?$metadata.kind=odd'))).toEqual([1, 3, 5, 7]);
    expect(positions(await get('/aip?$metadata.kind=odd&include_discarded=true'))).toEqual([1, 3, 5, 7, 9]);
    expect(positions(await get('/offset?external_entity_ids=x2,x4,x9'))).toEqual([2, 4]);
    const [first, second] = items.map((item) => item.entity_id.toUpperCase());
    expect(positions(await get(`/prefixed?entity_ids=${second},${first}`))).toEqual([1, 2]);
  });

  it('leads back from a page that deletes have emptied', async () => {
    const first = await get('/guardia?page_size=7');
    await dataSource.getRepository(Item).delete({ position: 8 });
    const empty = await get(links(first).next!);
    expect(positions(empty)).toEqual([]);
    expect(positions(await get(links(empty).previous!))).toEqual(range(1, 7));
  });
});
