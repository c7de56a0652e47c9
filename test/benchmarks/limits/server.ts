// A route for each kind of input that has a limit: node server.js <express|fastify|node>
import 'reflect-metadata';
import { Body, Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ApiProperty } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsArray, IsInt, IsOptional, IsString, ValidateNested } from 'class-validator';
import {
  Filterable,
  GuardiaModule,
  Idempotent,
  ListParams,
  MemoryStore,
  Paginated,
  Sortable,
  Xml,
  type ListQuery,
} from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { createAdapter, type Adapter } from '../../support/adapters.js';
import { serve } from '../support/server-process.js';

@Entity()
class Row {
  @PrimaryColumn('integer') id!: number;
  @Column('integer') a!: number;
  @Column('integer') b!: number;
  @Column('integer') c!: number;
  @Column('integer') d!: number;
  @Column('text') name!: string;
  @Column('datetime') created_at!: Date;
}

class LineDto {
  @ApiProperty() @IsInt() quantity!: number;
  @ApiProperty() @IsString() name!: string;
}

class OrderDto {
  @ApiProperty() @IsOptional() @IsString() note?: string;
  @ApiProperty({ type: [LineDto] })
  @IsOptional()
  @IsArray()
  @ValidateNested({ each: true })
  @Type(() => LineDto)
  lines?: LineDto[];
}

const database = await new DataSource({ type: 'sqljs', entities: [Row], synchronize: true }).initialize();
const rows = database.getRepository(Row);
await rows.insert(
  Array.from({ length: 50 }, (_, id) => ({
    id,
    a: id,
    b: 0,
    c: 0,
    d: 0,
    name: 'row',
    created_at: new Date(),
  })),
);

@Controller()
class LimitsController {
  @Post('any')
  any(@Body() _body: unknown) {}

  @Post('once')
  @Idempotent()
  once(@Body() _body: unknown) {}

  @Post('orders')
  @Xml('order')
  order(@Body() _body: OrderDto) {}

  @Get('rows')
  @Paginated(Row)
  @Filterable({ a: 'number', name: 'string' })
  list(@ListParams() query: ListQuery) {
    return paginate(rows, query);
  }

  @Get('offset')
  @Paginated(Row, { convention: 'offset' })
  @Sortable(['created_at', 'a', 'b', 'c', 'd', 'name'])
  offset(@ListParams() query: ListQuery) {
    return paginate(rows, query);
  }
}

@Module({
  imports: [GuardiaModule.forRoot({ store: new MemoryStore(), debug: { mode: 'open' } })],
  controllers: [LimitsController],
})
class LimitsModule {}

const platform = createAdapter(process.argv[2] as Adapter);
await serve(await NestFactory.create(LimitsModule, platform, { logger: ['error'] }));
