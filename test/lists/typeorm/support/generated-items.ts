import { Exclude, Expose, Transform } from 'class-transformer';
import fc from 'fast-check';
import * as orm from 'typeorm';

// Three entities in a chain. Each has the same properties, so one route serves every schema, but what is behind each
// property is generated: a column, a getter, a relation of any kind, code that hides it where the row is `closed`.

const INDEPENDENT = ['column', 'renamed', 'unselected', 'excluded', 'getter'] as const;
const DEPENDENT = ['transform', 'rare transform', 'listener'] as const;
const RELATIONS = ['a', 'b'] as const;
const TEXTS = ['title', 'note'] as const;
const IDS = [1, 2, 3, 4, 5];

const relationModel = (hides: fc.Arbitrary<boolean>) =>
  fc.record({
    kind: fc.constantFrom('many-to-one', 'one-to-one', 'one-to-many', 'many-to-many'),
    eager: fc.boolean(),
    hides,
  });

function tableModel(dependent: boolean) {
  const text = fc.constantFrom(...INDEPENDENT, ...(dependent ? DEPENDENT : []));
  const hides = dependent ? fc.constantFrom(false, false, true) : fc.constant(false);
  return fc.record({
    title: text,
    note: text,
    a: relationModel(hides),
    b: relationModel(hides),
    toJSON: hides,
    softDeletes: fc.boolean(),
    relationId: fc.boolean(),
    rows: fc.array(
      fc.record({
        closed: fc.boolean(),
        deleted: fc.constantFrom(false, false, false, true),
        a: fc.subarray(IDS),
        b: fc.subarray(IDS),
      }),
      { minLength: IDS.length, maxLength: IDS.length },
    ),
  });
}

type Generated<Arbitrary> = Arbitrary extends fc.Arbitrary<infer Value> ? Value : never;
type TableModel = Generated<ReturnType<typeof tableModel>>;

export interface Schema {
  readonly seed: number;
  /** Whether an entity has code that makes one property depend on another column. */
  readonly dependent: boolean;
  readonly models: TableModel[];
  readonly entities: any[];
}

class Place {
  @orm.Column('varchar', { nullable: true }) zip!: string;
  @orm.Column('varchar', { default: 'Rio' }) city!: string;
}

const column = (options: orm.ColumnOptions = {}) => orm.Column('varchar', { nullable: true, ...options });

function addText(prototype: any, name: string, kind: TableModel['title']) {
  if (kind === 'getter') {
    for (const decorate of [column({ name }), Exclude()]) decorate(prototype, `_${name}`);
    Object.defineProperty(prototype, name, {
      get() {
        return this.closed ? null : this[`_${name}`];
      },
    });
    return Expose()(prototype, name);
  }
  column({ name: kind === 'renamed' ? `${name}_text` : name, select: kind !== 'unselected' })(
    prototype,
    name,
  );
  if (kind === 'excluded') Exclude()(prototype, name);
  if (kind === 'transform') Transform(({ obj, value }) => (obj.closed ? '***' : value))(prototype, name);
  if (kind === 'rare transform')
    Transform(({ obj, value }) => (typeof value === 'string' && obj.closed ? '***' : value))(prototype, name);
  if (kind === 'listener') {
    prototype[`mask_${name}`] = function () {
      if (this.closed) this[name] = '***';
    };
    orm.AfterLoad()(prototype, `mask_${name}`);
  }
}

function addRelation(owner: any, target: any, name: string, { kind, eager, hides }: TableModel['a']) {
  const decorators = {
    'many-to-one': [orm.ManyToOne(() => target, { eager })],
    'one-to-one': [orm.OneToOne(() => target, { eager }), orm.JoinColumn()],
    'one-to-many': [orm.OneToMany(() => target, `${name}Owner`, { eager })],
    'many-to-many': [orm.ManyToMany(() => target, { eager }), orm.JoinTable()],
  };
  for (const decorate of decorators[kind]) decorate(owner.prototype, name);
  if (kind === 'one-to-many') orm.ManyToOne(() => owner, name)(target.prototype, `${name}Owner`);
  if (hides) Transform(({ obj, value }) => (obj.closed ? value?.id : value))(owner.prototype, name);
}

/** An even seed gives a schema whose code depends on other columns. */
export function generateSchema(seed: number): Schema {
  const dependent = seed % 2 === 0;
  const models = fc.sample(tableModel(dependent), { seed, numRuns: 3, unbiased: true });
  const entities = models.map((_, level) =>
    Object.defineProperty(class {}, 'name', { value: `s${seed}_${level}` }),
  );
  for (const [level, model] of models.entries()) {
    const entity = entities[level]!;
    const prototype: any = entity.prototype;
    orm.Entity(entity.name)(entity);
    orm.PrimaryColumn('int')(prototype, 'id');
    orm.Column('boolean')(prototype, 'closed');
    orm.Column('simple-json')(prototype, 'settings');
    orm.Column(() => Place)(prototype, 'place');
    for (const name of TEXTS) addText(prototype, name, model[name]);
    if (model.softDeletes) orm.DeleteDateColumn({ type: Date })(prototype, 'deletedAt');
    if (model.toJSON) {
      prototype.toJSON = function () {
        return this.closed ? { id: this.id, note: 'closed' } : { ...this };
      };
    }
    if (level === models.length - 1) break;
    for (const name of RELATIONS) addRelation(entity, entities[level + 1], name, model[name]);
    if (model.relationId) orm.RelationId('a')(prototype, 'aIds');
  }
  return { seed, dependent, models, entities };
}

export async function fillSchema({ manager }: orm.DataSource, { models, entities }: Schema) {
  for (const [level, model] of [...models.entries()].reverse()) {
    const rows = model.rows.map((row, at) => {
      const id = at + 1;
      const texts = TEXTS.map((name) => [
        model[name] === 'getter' ? `_${name}` : name,
        `${name} ${level}.${id}`,
      ]);
      const relations = RELATIONS.map((name) => {
        const { kind } = model[name];
        const linked = row[name].map((each) => ({ id: each }));
        if (kind === 'one-to-one') return [name, linked.length > 0 ? { id } : null];
        if (kind === 'many-to-one') return [name, linked[0] ?? null];
        // A child has one owner: the first row that names it.
        const isFree = (child: any) => model.rows.findIndex((each) => each[name].includes(child.id)) === at;
        return [name, kind === 'one-to-many' ? linked.filter(isFree) : linked];
      });
      return {
        id,
        closed: row.closed,
        settings: { theme: `theme ${id}`, size: id },
        place: { zip: id % 2 ? `zip ${id}` : null },
        ...Object.fromEntries([...texts, ...(level < models.length - 1 ? relations : [])]),
      };
    });
    await manager.save(entities[level], rows);
  }
  for (const [level, { softDeletes, rows }] of models.entries()) {
    const deleted = IDS.filter((id) => softDeletes && rows[id - 1]!.deleted);
    if (deleted.length > 0) await manager.softDelete(entities[level], deleted);
  }
}

const OWN_PATHS = [
  'id',
  'title',
  'note',
  'place',
  'place.zip',
  'settings',
  'settings.theme',
  'aIds',
  'a',
  'b',
  'mine',
];

export const PATHS = ['', 'a.', 'b.', 'a.a.', 'mine.'].flatMap((prefix) =>
  OWN_PATHS.slice(0, prefix === '' || prefix === 'a.' ? undefined : 3).map((path) => prefix + path),
);

const joinModel = fc.record({
  how: fc.constantFrom(
    ...(['select', 'select', 'select', 'inner', 'part', 'unselected', 'none'] as const),
    ...(['mine', 'mapped', 'mapped as the other', 'ids'] as const),
  ),
  onlyOpen: fc.boolean(),
});

export const sourceModel = fc.record({
  from: fc.constantFrom(
    ...(['joins', 'joins', 'joins', 'joins', 'joins'] as const),
    ...(['repository', 'loadRelationIds', 'second query'] as const),
  ),
  withDeleted: fc.boolean(),
  a: joinModel,
  b: joinModel,
  nested: joinModel,
});

export type SourceModel = Generated<typeof sourceModel>;

/** Says whether the join has an alias. */
function join(builder: orm.SelectQueryBuilder<any>, parent: string, name: string, model: SourceModel['a']) {
  const [path, alias] = [`${parent}.${name}`, `${parent}_${name}`];
  const on = model.onlyOpen ? `${alias}.closed = false` : undefined;
  if (model.how === 'none') return false;
  if (model.how === 'ids') return !builder.loadRelationIdAndMap(path, path);
  if (model.how === 'select') builder.leftJoinAndSelect(path, alias, on);
  if (model.how === 'inner') builder.innerJoinAndSelect(path, alias, on);
  if (model.how === 'unselected') builder.leftJoin(path, alias, on);
  if (model.how === 'part') builder.leftJoin(path, alias, on).addSelect([`${alias}.id`, `${alias}.closed`]);
  if (model.how === 'mine') builder.leftJoinAndMapOne(`${parent}.mine`, path, alias, on);
  if (model.how === 'mapped') builder.leftJoinAndMapMany(path, path, alias, on);
  if (model.how === 'mapped as the other')
    builder.leftJoinAndMapMany(`${parent}.${name === 'a' ? 'b' : 'a'}`, path, alias, on);
  builder.addOrderBy(`${alias}.id`);
  return true;
}

export function buildSource(dataSource: orm.DataSource, { entities }: Schema, model: SourceModel) {
  if (model.from === 'repository') return dataSource.getRepository<any>(entities[0]);
  const builder = dataSource.createQueryBuilder<any>(entities[0], 'r');
  if (model.withDeleted) builder.withDeleted();
  if (model.from === 'loadRelationIds') return builder.setFindOptions({ loadRelationIds: true });
  if (model.from === 'second query')
    return builder.setFindOptions({ relations: { a: true }, relationLoadStrategy: 'query' });
  if (join(builder, 'r', 'a', model.a)) join(builder, 'r_a', 'a', model.nested);
  join(builder, 'r', 'b', model.b);
  return builder;
}
