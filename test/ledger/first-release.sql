-- The sample's database as the first release wrote it, by pg_dump. Never change it.
CREATE TABLE public.entries (
    entity_id uuid NOT NULL,
    tenant character varying(128) NOT NULL,
    external_entity_id character varying(36),
    created_at timestamp(3) with time zone NOT NULL,
    updated_at timestamp(3) with time zone NOT NULL,
    discarded_at timestamp(3) with time zone,
    version integer NOT NULL,
    metadata jsonb NOT NULL,
    ledger_id uuid NOT NULL,
    amount bigint NOT NULL,
    description character varying(256),
    reference_date timestamp(3) with time zone NOT NULL,
    status text NOT NULL,
    CONSTRAINT entries_amount_not_zero CHECK ((amount <> 0)),
    CONSTRAINT entries_status_known CHECK ((status = ANY (ARRAY['PENDING'::text, 'SETTLED'::text, 'FAILED'::text])))
);
CREATE TABLE public.guardia_entity_history (
    entity_id character varying(36) NOT NULL,
    version integer NOT NULL,
    replaced_at_ms bigint NOT NULL,
    snapshot text NOT NULL
);
CREATE TABLE public.guardia_records (
    record_key character varying(128) NOT NULL COLLATE pg_catalog."C",
    revision character varying(64) NOT NULL,
    content text NOT NULL,
    expires_at_ms bigint NOT NULL
);
CREATE TABLE public.ledgers (
    entity_id uuid NOT NULL,
    tenant character varying(128) NOT NULL,
    external_entity_id character varying(36),
    created_at timestamp(3) with time zone NOT NULL,
    updated_at timestamp(3) with time zone NOT NULL,
    discarded_at timestamp(3) with time zone,
    version integer NOT NULL,
    metadata jsonb NOT NULL,
    name character varying(128) NOT NULL,
    description character varying(256),
    balance bigint NOT NULL,
    CONSTRAINT ledgers_balance_not_negative CHECK ((balance >= 0))
);
CREATE TABLE public.migrations (
    id integer NOT NULL,
    "timestamp" bigint NOT NULL,
    name character varying NOT NULL
);
CREATE SEQUENCE public.migrations_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.migrations_id_seq OWNED BY public.migrations.id;
ALTER TABLE ONLY public.migrations ALTER COLUMN id SET DEFAULT nextval('public.migrations_id_seq'::regclass);
INSERT INTO public.entries VALUES ('01a2a7aa-05e1-7456-a975-b95147adb887', 'first', NULL, '2026-12-24 10:47:47.425+00', '2026-12-24 10:47:47.425+00', NULL, 1, '{}', '01a2a7aa-054b-7741-80ec-20434a232049', 1250, 'ação', '2026-12-24 10:47:47.421+00', 'SETTLED');
INSERT INTO public.guardia_entity_history VALUES ('01a2a7aa-054b-7741-80ec-20434a232049', 2, 1798109267586, '{"format":1,"entity":{"entity_type":"LEDGER","entity_id":"01a2a7aa-054b-7741-80ec-20434a232049","external_entity_id":"main","created_at":"2026-12-24T10:47:47.275Z","updated_at":"2026-12-24T10:47:47.416Z","discarded_at":null,"version":2,"metadata":{},"name":"Savings","description":null,"balance":"1250"}}');
INSERT INTO public.guardia_records VALUES ('request:7301ed453331cb12b414f4d53026ba2417e052595e939fe1c76230aeccddef43', '3636e5ea-a7d7-4ed0-98bc-136ab8c8febe', '1:{"state":"done","fingerprint":"json 7d2189ce84a1a9014e76a4d351a8862f01d4e10574fc57b2f292b432de9eca36","executedAtMs":1798109267246,"response":{"status":201,"headers":{"Location":"/api/v1/ledgers/01a2a7aa-054b-7741-80ec-20434a232049","ETag":"\"1\"","Link":"</api/v1/ledgers/01a2a7aa-054b-7741-80ec-20434a232049>; rel=\"ledger\""},"contentType":"application/vnd.guardia.v1+json","body":"{\"data\":{\"entity_type\":\"LEDGER\",\"entity_id\":\"01a2a7aa-054b-7741-80ec-20434a232049\",\"external_entity_id\":\"main\",\"created_at\":\"2026-12-24T10:47:47.275Z\",\"updated_at\":\"2026-12-24T10:47:47.275Z\",\"discarded_at\":null,\"version\":1,\"metadata\":{},\"name\":\"Savings\",\"description\":null,\"balance\":\"0\"}}"}}', 1798195667313);
INSERT INTO public.guardia_records VALUES ('request:4b81c882b202797d6645761cc8ef1fb440ed7d3bbd05c164d6de72134c2873e7', '06bb0908-1a49-48e6-a3d1-29d52caaa441', '1:{"state":"done","fingerprint":"json 084f4dd46d00c32c55aef59ba8ca775419dd4533f346bd4c7be79e4643bc7a13","executedAtMs":1798109267385,"response":{"status":201,"headers":{"ETag":"\"1\""},"contentType":"application/vnd.guardia.v1+json","body":"{\"data\":{\"entity_type\":\"ENTRY\",\"entity_id\":\"01a2a7aa-05e1-7456-a975-b95147adb887\",\"external_entity_id\":null,\"created_at\":\"2026-12-24T10:47:47.425Z\",\"updated_at\":\"2026-12-24T10:47:47.425Z\",\"discarded_at\":null,\"version\":1,\"metadata\":{},\"ledger_id\":\"01a2a7aa-054b-7741-80ec-20434a232049\",\"amount\":\"1250\",\"description\":\"ação\",\"reference_date\":\"2026-12-24T10:47:47.421Z\",\"status\":\"SETTLED\"}}"}}', 1798195667450);
INSERT INTO public.guardia_records VALUES ('request:16a78ee6538704955c23d29ab3c96bdbbb75a55172cd6624cc5a9085af8fba76', '939e1ff4-dec6-46ef-82d3-8d998f6b9300', '1:{"state":"done","fingerprint":"json e327d986651c11f61d6c7808229dd9a25f22ee4631331a00c8825f2770d110d7","executedAtMs":1798109267484,"response":{"status":402,"contentType":"application/vnd.guardia.v1+json","body":"{\"errors\":[{\"code\":\"ERR402_INSUFFICIENT_FUNDS\",\"reason\":\"INSUFFICIENT_FUNDS\",\"message\":\"This entry would take the ledger''s balance below zero.\",\"field\":\"amount\"}]}","language":"en","headers":{}}}', 1798195667521);
INSERT INTO public.guardia_records VALUES ('request:91f4f6e0dd170d77292e2ed44b8ad86e630fd812ebd20c9f6474ae9c74e88322', 'b2076304-1b8b-4860-b1ab-914d7e9c3491', '1:{"state":"done","fingerprint":"json 2e522aadd31da2d4ddb16ca19176612822f92da4eede001a82ba7794f4b9fb01","executedAtMs":1798109267551,"response":{"status":200,"headers":{"ETag":"\"3\""},"contentType":"application/vnd.guardia.v1+json","body":"{\"data\":{\"entity_type\":\"LEDGER\",\"entity_id\":\"01a2a7aa-054b-7741-80ec-20434a232049\",\"external_entity_id\":\"main\",\"created_at\":\"2026-12-24T10:47:47.275Z\",\"updated_at\":\"2026-12-24T10:47:47.586Z\",\"discarded_at\":null,\"version\":3,\"metadata\":{},\"name\":\"Holidays\",\"description\":null,\"balance\":\"1250\"}}"}}', 1798195667624);
INSERT INTO public.guardia_records VALUES ('lock:223de8dd289602184929341ed4ce26c151606096e164b4ffa2736ad2b6a16ca9', '8891d7d0-15d7-42fe-a880-3233d84ee654', '{"format":1,"holder":"[\"first\",\"ana\"]","count":1,"expiresAtMs":1798109567656}', 1798109567657);
INSERT INTO public.ledgers VALUES ('01a2a7aa-054b-7741-80ec-20434a232049', 'first', 'main', '2026-12-24 10:47:47.275+00', '2026-12-24 10:47:47.586+00', NULL, 3, '{}', 'Holidays', NULL, 1250);
INSERT INTO public.migrations VALUES (1, 1700000000000, 'CreateGuardiaRecords1700000000000');
INSERT INTO public.migrations VALUES (2, 1700000000001, 'CreateEntityHistory1700000000001');
INSERT INTO public.migrations VALUES (3, 1797811200000, 'CreateLedgers1797811200000');
SELECT pg_catalog.setval('public.migrations_id_seq', 3, true);
ALTER TABLE ONLY public.guardia_entity_history
    ADD CONSTRAINT "PK_62ab517390c044084508da6148e" PRIMARY KEY (entity_id, version);
ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT "PK_8c82d7f526340ab734260ea46be" PRIMARY KEY (id);
ALTER TABLE ONLY public.guardia_records
    ADD CONSTRAINT "PK_906964910bdae1dfbbfc9980b02" PRIMARY KEY (record_key);
ALTER TABLE ONLY public.entries
    ADD CONSTRAINT "UQ_116152a058d8ea52f50e21c16d2" UNIQUE (tenant, external_entity_id);
ALTER TABLE ONLY public.ledgers
    ADD CONSTRAINT "UQ_4c695e5111098e67b61d7bd0081" UNIQUE (tenant, external_entity_id);
ALTER TABLE ONLY public.entries
    ADD CONSTRAINT entries_pkey PRIMARY KEY (entity_id);
ALTER TABLE ONLY public.ledgers
    ADD CONSTRAINT ledgers_name_unique UNIQUE (tenant, name);
ALTER TABLE ONLY public.ledgers
    ADD CONSTRAINT ledgers_pkey PRIMARY KEY (entity_id);
CREATE INDEX "IDX_41c4394c2a0c5c16b652c63d74" ON public.guardia_records USING btree (expires_at_ms);
CREATE INDEX entries_by_amount ON public.entries USING btree (ledger_id, amount, entity_id);
CREATE INDEX entries_by_created_at ON public.entries USING btree (ledger_id, created_at, entity_id);
CREATE INDEX entries_by_reference_date ON public.entries USING btree (ledger_id, reference_date, entity_id);
CREATE INDEX entries_by_status ON public.entries USING btree (ledger_id, status, entity_id);
CREATE INDEX entries_by_status_created_at ON public.entries USING btree (ledger_id, status, created_at, entity_id);
CREATE INDEX ledgers_by_created_at ON public.ledgers USING btree (tenant, created_at, entity_id);
CREATE INDEX ledgers_by_updated_at ON public.ledgers USING btree (tenant, updated_at, entity_id);
ALTER TABLE ONLY public.entries
    ADD CONSTRAINT entries_ledger FOREIGN KEY (ledger_id) REFERENCES public.ledgers(entity_id);
