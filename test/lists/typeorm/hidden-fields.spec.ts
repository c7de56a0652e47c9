import { ClassSerializerInterceptor, Controller, Get, Query, UseInterceptors } from '@nestjs/common';
import { Exclude, Expose } from 'class-transformer';
import { ListParams, ListQuery, Paginated, Selectable, Sortable } from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { useApp } from '../../support/app.js';
import { describeDatabases } from '../../support/databases.js';
import { SECRET } from '../support/entries.js';
import { useDatabase } from './support/database.js';

@Entity('people')
class Person {
  @PrimaryColumn('int') id!: number;
  @Column('int') salary!: number;
}

@Entity('contracts')
class Contract {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { name: 'email' }) @Exclude() _email!: string;
  @Column('boolean') hidesEmail!: boolean;
  @ManyToOne(() => Person, { eager: true }) owner!: Person;

  @Expose() get email() {
    return this.hidesEmail ? null : this._email;
  }
}

describeDatabases('a selected field', (_, create) => {
  const database = useDatabase(create, { entities: [Person, Contract] });

  @Controller()
  @UseInterceptors(ClassSerializerInterceptor)
  class ContractsController {
    @Get()
    @Paginated(Contract)
    @Sortable(['id'], { temporalOnly: false })
    @Selectable(['email', 'owner', 'owner.salary'])
    list(@ListParams() query: ListQuery, @Query('narrow') narrow?: string) {
      const source = database.dataSource.createQueryBuilder(Contract, 'c');
      return paginate(source.setFindOptions({ loadRelationIds: true }), query, {
        readOnlySelected: narrow === 'yes',
      });
    }

    @Get('plain')
    @Paginated(Contract)
    @Sortable(['id'], { temporalOnly: false })
    @Selectable(['email'])
    plain(@ListParams() query: ListQuery, @Query('narrow') narrow?: string) {
      return paginate(database.dataSource.getRepository(Contract), query, {
        readOnlySelected: narrow === 'yes',
      });
    }
  }
  const app = useApp('express', {
    controllers: [ContractsController],
    guardia: { lists: { tokenSecrets: SECRET } },
  });

  beforeAll(async () => {
    const { manager } = database.dataSource;
    await manager.insert(Person, { id: 5, salary: 9000 });
    await manager.insert(Contract, { id: 1, _email: 'ana@example.org', hidesEmail: true, owner: { id: 5 } });
  });

  describe.each(['no', 'yes'])('with readOnlySelected: %s', (narrow) => {
    it.each([
      ['stays masked by a getter that has the name of its column', '/plain?fields=email', { email: null }],
      ['stays an id where the query shows a relation so', '/?fields=owner', { owner: 5 }],
      ['does not open such a relation', '/?fields=owner.salary', { owner: 5 }],
    ])('%s', async (_title, url, item) => {
      expect((await app.http.get(`${url}&narrow=${narrow}`)).body.data).toEqual([item]);
    });
  });
});
