-- Format 1 of the PostgreSQL schema, as the first release of mascd wrote it (pg_dump --inserts). Never change it.
CREATE SCHEMA mascd;
CREATE TABLE mascd.freed (
    turn bigint NOT NULL,
    address inet NOT NULL
);
CREATE TABLE mascd.leased (
    address inet NOT NULL,
    lease bytea NOT NULL
);
CREATE TABLE mascd.leases (
    id bytea NOT NULL,
    name bytea,
    client text,
    addresses inet[] NOT NULL,
    start double precision NOT NULL,
    expires double precision NOT NULL,
    held_until double precision NOT NULL,
    keep double precision,
    shared boolean NOT NULL,
    revision bigint NOT NULL
);
CREATE TABLE mascd.owner (
    format integer NOT NULL,
    domain text NOT NULL
);
CREATE TABLE mascd.revisions (
    revision bigint NOT NULL,
    token uuid NOT NULL,
    ended text[] NOT NULL
);
INSERT INTO mascd.freed VALUES (1, '239.10.0.2');
INSERT INTO mascd.leased VALUES ('239.10.0.0', '\x005238eb68e8c0a11859b570a5cb7cb7f4');
INSERT INTO mascd.leased VALUES ('239.10.0.1', '\x005238eb68e8c0a11859b570a5cb7cb7f4');
INSERT INTO mascd.leased VALUES ('239.10.1.0', '\x00aa');
INSERT INTO mascd.leased VALUES ('ff3e::8000:1', '\x00bb');
INSERT INTO mascd.leases VALUES ('\x005238eb68e8c0a11859b570a5cb7cb7f4', '\x73747564696f2d61', NULL, '{239.10.0.0,239.10.0.1}', 1797843649, 1800435649, 1800435649, 2592000, false, 1);
INSERT INTO mascd.leases VALUES ('\x00aa', NULL, '192.0.2.7', '{239.10.1.0}', 1800000000, 1900000000, 1900000060, NULL, true, 5);
INSERT INTO mascd.leases VALUES ('\x00bb', '\x6100c3a9', NULL, '{ff3e::8000:1}', 1800000000, 1900000000, 1900000060, NULL, false, 5);
INSERT INTO mascd.owner VALUES (1, '64512');
INSERT INTO mascd.revisions VALUES (0, 'fb42775d-f8e5-4ebe-bf58-0ca66d92752e', '{}');
INSERT INTO mascd.revisions VALUES (1, 'a65004fe-6a82-4aca-bf71-3fe42009e426', '{}');
INSERT INTO mascd.revisions VALUES (2, 'ad4da8cc-c6b9-4b91-b32c-3d02857ae162', '{}');
INSERT INTO mascd.revisions VALUES (3, '350c7132-fa8a-4213-a6f9-e2a66957dd3f', '{00ee4a2bf94ac64050d4fb65b12a2d6f9c}');
INSERT INTO mascd.revisions VALUES (5, 'b805b9ca-5025-4d8b-a859-986e30fd7cec', '{}');
ALTER TABLE ONLY mascd.freed
    ADD CONSTRAINT freed_address_key UNIQUE (address);
ALTER TABLE ONLY mascd.freed
    ADD CONSTRAINT freed_pkey PRIMARY KEY (turn);
ALTER TABLE ONLY mascd.leased
    ADD CONSTRAINT leased_pkey PRIMARY KEY (address);
ALTER TABLE ONLY mascd.leases
    ADD CONSTRAINT leases_name_key UNIQUE (name);
ALTER TABLE ONLY mascd.leases
    ADD CONSTRAINT leases_pkey PRIMARY KEY (id);
ALTER TABLE ONLY mascd.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (revision);
CREATE INDEX leases_revision_idx ON mascd.leases USING btree (revision);
