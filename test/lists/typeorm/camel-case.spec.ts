import { Column, CreateDateColumn, Entity, PrimaryColumn } from 'typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { by, expectWalks } from './support/walk.js';

@Entity('items')
class Item {
  @PrimaryColumn({ type: Number }) n!: number;
  @CreateDateColumn() createdAt!: Date;
  @Column({ type: Number }) shelfNo!: number;
  @Column({ type: Number, name: 'shelf_no' }) oldShelf!: number;
}

describeDatabases('an entity in camelCase', (_kind, create) => {
  const database = useDatabase(create, { entities: [Item] });
  const items = () => database.dataSource.getRepository(Item);

  beforeAll(() =>
    items().insert(
      [1, 2, 3, 4].map((n) => ({ n, createdAt: new Date(2026, 0, 9 - n), shelfNo: -n, oldShelf: n })),
    ),
  );

  it('has the field created_at', () => expectWalks(items(), { order: by('created_at') }, [4, 3, 2, 1]));

  it('prefers a column of the very name', () =>
    expectWalks(items(), { order: by('shelf_no') }, [1, 2, 3, 4]));
});
