import { defineErrors } from 'nestjs-guardia';

export const LedgerErrors = defineErrors({
  LEDGER_NOT_FOUND: {
    status: 404,
    example: { id: 'savings' },
    message: {
      en: 'No ledger has the entity_id or external_entity_id "{id}".',
      es: 'Ningún libro tiene el entity_id o external_entity_id "{id}".',
      'pt-BR': 'Nenhum livro tem o entity_id ou external_entity_id "{id}".',
    },
  },
  LEDGER_HAS_BALANCE: {
    status: 422,
    example: { balance: '1250' },
    message: {
      en: 'The balance of this ledger is {balance}. Bring it to 0 before you discard the ledger.',
      es: 'El saldo de este libro es {balance}. Déjelo en 0 antes de descartar el libro.',
      'pt-BR': 'O saldo deste livro é {balance}. Zere-o antes de descartar o livro.',
    },
  },
  LEDGER_NAME_ALREADY_IN_USE: {
    status: 409,
    message: {
      en: 'Another ledger has this name, or had it when it was discarded. Choose another name.',
      es: 'Otro libro tiene este nombre, o lo tenía cuando fue descartado. Elija otro nombre.',
      'pt-BR': 'Outro livro tem este nome, ou o tinha quando foi descartado. Escolha outro nome.',
    },
  },
});
