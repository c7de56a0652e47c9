import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { GuardiaModule } from 'nestjs-guardia';
import { NotesController } from './notes.controller.js';

@Module({ imports: [GuardiaModule.forRoot()], controllers: [NotesController] })
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: ['error'] });
app.getHttpAdapter().getInstance().disable('x-powered-by').disable('etag');
SwaggerModule.setup('docs', app, SwaggerModule.createDocument(app, new DocumentBuilder().build()));
await app.listen(0, '127.0.0.1');
console.log(`Listening on ${await app.getUrl()}`);
