import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Delete,
  Get,
  HttpCode,
  Param,
  Patch,
  Post,
  Put,
  UseInterceptors,
} from '@nestjs/common';
import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsOptional, IsString } from 'class-validator';
import {
  Enveloped,
  ExternalEntityIdField,
  Idempotent,
  IfMatch,
  ListParams,
  MetadataField,
  Paginated,
  type ExpectedVersions,
  type ListQuery,
  type Metadata,
  type MetadataPatch,
} from 'nestjs-guardia';
import { paginate, runInTransaction, type GuardiaRepository } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import type { AppSetup } from '../support/app.js';
import { Account, accountsOf } from './fixtures.js';

class CreateAccountDto {
  @ApiProperty() @IsString() name!: string;
  @ApiPropertyOptional() @IsOptional() @IsString() pin?: string;
  @ExternalEntityIdField() external_entity_id?: string | null;
  @MetadataField() metadata?: Metadata;
}

class UpdateAccountDto {
  @ApiPropertyOptional() @IsOptional() @IsString() name?: string;
  @ApiPropertyOptional() @IsOptional() @IsString() note?: string;
  @MetadataField({ patch: true }) metadata?: MetadataPatch;
}

@Controller('accounts')
@UseInterceptors(ClassSerializerInterceptor)
class AccountsController {
  private readonly accounts: GuardiaRepository<Account>;

  constructor(dataSource: DataSource) {
    this.accounts = accountsOf(dataSource);
  }

  @Post()
  @Enveloped(Account)
  create(@Body() body: CreateAccountDto) {
    return this.accounts.create(body);
  }

  @Get()
  @Paginated(Account, { offers: ['include_discarded', 'entity_ids', 'external_entity_ids', '$metadata'] })
  list(@ListParams() query: ListQuery) {
    return paginate(this.accounts.query(), query);
  }

  @Get('estimated')
  @Paginated(Account, { total: 'estimate' })
  estimated(@ListParams() query: ListQuery) {
    return paginate(this.accounts.query('a').where('a.balance >= 0').orWhere('a.note IS NULL'), query);
  }

  @Get(':id')
  @Enveloped(Account)
  get(@Param('id') id: string) {
    return this.accounts.get(id);
  }

  @Get(':id/history')
  @Enveloped([Account])
  history(@Param('id') id: string) {
    return this.accounts.history(id);
  }

  @Patch(':id')
  @Enveloped(Account)
  update(@Param('id') id: string, @Body() body: UpdateAccountDto, @IfMatch() ifMatch: ExpectedVersions) {
    return this.accounts.update(id, body, { ifMatch });
  }

  @Put(':id/name')
  @Idempotent()
  rename(
    @Param('id') id: string,
    @Body() body: UpdateAccountDto,
    @IfMatch({ required: true }) ifMatch: ExpectedVersions,
  ) {
    return this.accounts.update(id, body, { ifMatch });
  }

  @Delete(':id')
  @HttpCode(204)
  async discard(@Param('id') id: string, @IfMatch() ifMatch: ExpectedVersions) {
    await this.accounts.discard(id, { ifMatch });
  }
}

/** No handler here has `@IfMatch()`. */
@Controller('banks/:bank/accounts')
class PlainController {
  private readonly accounts: GuardiaRepository<Account>;

  constructor(private readonly dataSource: DataSource) {
    this.accounts = accountsOf(dataSource);
  }

  @Patch(':id')
  update(@Param('id') id: string, @Body() body: UpdateAccountDto) {
    return this.accounts.update(id, body);
  }

  @Delete(':id')
  discard(@Param('id') id: string) {
    return this.accounts.discard(id);
  }

  @Post(':id/sweep')
  async sweep(@Param('bank') bank: string, @Param('id') id: string) {
    await this.accounts.update(bank, { balance: 5 });
    const { entity_id } = await this.accounts.update(id, { note: 'first' });
    await runInTransaction(this.dataSource, () =>
      Promise.all([this.accounts.update(id, { balance: 1 }), this.accounts.update(id, { iban: 'x' })]),
    );
    return this.accounts.discard(entity_id);
  }

  @Post(':id/overtaken')
  async overtaken(@Param('id') id: string) {
    const { entity_id } = await this.accounts.update(id, { note: 'first' });
    await this.dataSource.manager.update(Account, { entity_id }, { note: 'theirs' });
    return this.accounts.update(id, { note: 'second' });
  }
}

/** The header `X-Tenant` stands in for authentication. */
export const accountsApp = (dataSource: DataSource): AppSetup => ({
  controllers: [AccountsController, PlainController],
  providers: [{ provide: DataSource, useValue: dataSource }],
  guardia: {
    identify: ({ headers }: any) => headers['x-tenant'] && { id: 'someone', tenant: headers['x-tenant'] },
  },
});
