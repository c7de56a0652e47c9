// An app whose requests stand still at the step that they name, if it was started to be killed there.
import 'reflect-metadata';
import { Controller, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Redis } from 'ioredis';
import { EventPublisher, GuardiaModule, Idempotent, MemoryStore } from 'nestjs-guardia';
import { RedisStore } from 'nestjs-guardia/redis';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { of } from 'rxjs';
import { DataSource } from 'typeorm';

const { database, store, transactional, redisUrl, prefix, doomed } = JSON.parse(process.argv[2]);

const dataSource = await new DataSource(database).initialize();
const stores = {
  typeorm: () => new TypeOrmStore(dataSource),
  redis: () => new RedisStore(new Redis(redisUrl), { prefix }),
  memory: () => new MemoryStore(),
};
const events = new EventPublisher({
  emit: (_pattern, event) => of(process.send({ published: event.data.entity_id })),
});

const standStill = (step) => new Promise(() => process.send({ reached: step }));

class NotesController {
  async create(step) {
    if (doomed && step === 'claimed') await standStill(step);
    await dataSource.query(`INSERT INTO notes (text) VALUES ('${step}')`);
    if (doomed && step === 'written') await standStill(step);
    events.publish({ name: 'created', entity: { entity_type: 'NOTE', entity_id: step }, source: '/notes' });
  }
}

const { prototype } = NotesController;
const decorators = [Post(':step'), Idempotent({ transactional, leaseSeconds: 1 })];
Param('step')(prototype, 'create', 0);
Reflect.decorate(decorators, prototype, 'create', Object.getOwnPropertyDescriptor(prototype, 'create'));
Controller()(NotesController);

class AppModule {}
Module({ imports: [GuardiaModule.forRoot({ store: stores[store]() })], controllers: [NotesController] })(
  AppModule,
);

const app = await NestFactory.create(AppModule, { logger: false });
app.use((request, response, next) => {
  if (doomed && request.url === '/recorded') response.end = () => standStill('recorded');
  next();
});
await app.listen(0, '127.0.0.1');
process.on('disconnect', () => process.exit());
process.send({ url: await app.getUrl() });
