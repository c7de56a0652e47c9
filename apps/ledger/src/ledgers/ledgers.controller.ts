import { Body, Controller, Delete, Get, HttpCode, Lock, Param, Patch, Post, Unlock } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import {
  ApiErrors,
  EntityErrors,
  Enveloped,
  Filterable,
  Idempotent,
  IfMatch,
  ListParams,
  ListQuery,
  Paginated,
  Searchable,
  Selectable,
  SelfLink,
  Sortable,
  type ExpectedVersions,
  type Page,
} from 'nestjs-guardia';
import { paginate, type EarlierVersion } from 'nestjs-guardia/typeorm';
import { ApiGuarded } from '../auth/api-guarded.decorator.js';
import { ApiLedgerId, LedgerLock } from './ledger.decorators.js';
import { CreateLedgerDto, UpdateLedgerDto } from './ledger.dto.js';
import { Ledger, LEDGER_FIELDS } from './ledger.entity.js';
import { LedgerErrors } from './ledger.errors.js';
import { LedgersRepository } from './ledgers.repository.js';
import { LedgersService } from './ledgers.service.js';

const CONFLICTS = [LedgerErrors.LEDGER_NAME_ALREADY_IN_USE, EntityErrors.EXTERNAL_ENTITY_ID_ALREADY_IN_USE];

@ApiTags('Ledgers')
@ApiGuarded()
@Controller('api/v1/ledgers')
export class LedgersController {
  constructor(
    private readonly ledgers: LedgersRepository,
    private readonly changes: LedgersService,
  ) {}

  @Post()
  @Idempotent({ transactional: true })
  @Enveloped(Ledger)
  @SelfLink()
  @ApiOperation({ summary: 'Create a ledger' })
  @ApiErrors(...CONFLICTS)
  create(@Body() body: CreateLedgerDto): Promise<Ledger> {
    return this.changes.create(body);
  }

  @Get()
  @Paginated(Ledger, { offers: ['include_discarded', 'entity_ids', 'external_entity_ids', '$metadata'] })
  @Sortable<Ledger>(['created_at', 'updated_at'])
  @Filterable<Ledger>({ name: 'string', balance: 'bigint', created_at: 'timestamp', updated_at: 'timestamp' })
  @Searchable<Ledger>(['name', 'description'])
  @Selectable<Ledger>(LEDGER_FIELDS)
  @ApiOperation({ summary: 'List ledgers' })
  list(@ListParams() query: ListQuery): Promise<Page<Ledger>> {
    return paginate(this.ledgers.query(), query);
  }

  @Get(':id')
  @Enveloped(Ledger)
  @SelfLink()
  @ApiOperation({ summary: 'Read a ledger' })
  @ApiLedgerId()
  read(@Param('id') id: string): Promise<Ledger> {
    return this.ledgers.get(id);
  }

  @Patch(':id')
  @Idempotent({ transactional: true })
  @LedgerLock()
  @Enveloped(Ledger)
  @ApiOperation({ summary: 'Change a ledger with a JSON Merge Patch' })
  @ApiLedgerId()
  @ApiErrors(...CONFLICTS)
  update(
    @Param('id') id: string,
    @Body() body: UpdateLedgerDto,
    @IfMatch() ifMatch: ExpectedVersions,
  ): Promise<Ledger> {
    return this.changes.update(id, body, ifMatch);
  }

  @Delete(':id')
  @HttpCode(204)
  @LedgerLock()
  @ApiOperation({ summary: 'Discard a ledger' })
  @ApiLedgerId()
  @ApiErrors(LedgerErrors.LEDGER_HAS_BALANCE)
  async discard(@Param('id') id: string, @IfMatch() ifMatch: ExpectedVersions): Promise<void> {
    await this.changes.discard(id, ifMatch);
  }

  @Get(':id/history')
  @Enveloped([Ledger])
  @ApiOperation({ summary: 'List the last 10 earlier versions of a ledger' })
  @ApiLedgerId()
  history(@Param('id') id: string): Promise<EarlierVersion<Ledger>[]> {
    return this.ledgers.history(id);
  }

  @Lock(':id')
  @LedgerLock()
  @ApiOperation({ summary: 'Take the editing lock of a ledger' })
  @ApiLedgerId()
  lock(): void {}

  @Unlock(':id')
  @LedgerLock()
  @ApiOperation({ summary: 'Release the editing lock of a ledger' })
  @ApiLedgerId()
  unlock(): void {}
}
