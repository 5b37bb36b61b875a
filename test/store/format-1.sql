-- A state file as the first release writes it. Never change this; add a sample for each later format.
PRAGMA application_id = 1296126787;
PRAGMA user_version = 1;
CREATE TABLE owner (domain TEXT NOT NULL) STRICT;
INSERT INTO owner VALUES ('64512');
CREATE TABLE snapshot (leaf INTEGER NOT NULL) STRICT;
INSERT INTO snapshot VALUES (1);
CREATE TABLE claims (
     prefix TEXT NOT NULL, type INTEGER NOT NULL, role INTEGER NOT NULL, deprecated INTEGER NOT NULL,
     timestamp REAL NOT NULL, lifetime REAL NOT NULL, holdtime REAL NOT NULL,
     domain TEXT NOT NULL, node TEXT NOT NULL, parent TEXT NOT NULL
   ) STRICT;
INSERT INTO claims VALUES ('239.192.4.0/24', 0, 1, 1, 1800000000, 2592000, 172800, '64512', '3221225985', '64500');
INSERT INTO claims VALUES ('ff18::/96', 3, 2, 0, 1800000000, 2592000, 172800, '64512', '340282366920938463463374607431768211455', '0');
CREATE TABLE demand (
     prefix TEXT NOT NULL, addresses REAL, purpose TEXT NOT NULL, dropped INTEGER NOT NULL
   ) STRICT;
INSERT INTO demand VALUES ('239.192.0.0/14', 4096, 'children', 0);
INSERT INTO demand VALUES ('239.192.8.0/24', NULL, 'local', 1);
CREATE TABLE kept_clashes (prefix TEXT NOT NULL, domain TEXT NOT NULL) STRICT;
INSERT INTO kept_clashes VALUES ('239.192.4.0/24', '64513');
CREATE TABLE frr_routes (
     vty_socket TEXT NOT NULL, prefix TEXT NOT NULL, vtysh TEXT NOT NULL, PRIMARY KEY (vty_socket, prefix)
   ) STRICT;
INSERT INTO frr_routes VALUES ('/run/frr', '239.192.4.0/24', 'vtysh');
CREATE TABLE leases (
     serial INTEGER PRIMARY KEY, id TEXT NOT NULL, name TEXT, client TEXT, addresses TEXT NOT NULL,
     start REAL NOT NULL, expires REAL NOT NULL, held_until REAL NOT NULL, keep REAL, shared INTEGER NOT NULL
   ) STRICT;
INSERT INTO leases VALUES (1, '00000001', 'caméra 1', NULL, '239.10.0.1 239.10.0.2', 1800000000, 1800003600, 1800003660, 3600, 0);
INSERT INTO leases VALUES (2, '00000002', NULL, '192.0.2.9', 'ff15::8000:0', 1800000000, 1800003600, 1800003660, NULL, 1);
CREATE UNIQUE INDEX lease_names ON leases (name) WHERE name IS NOT NULL;
CREATE TABLE leased (address TEXT PRIMARY KEY, serial INTEGER NOT NULL) STRICT, WITHOUT ROWID;
INSERT INTO leased VALUES ('239.10.0.1', 1);
INSERT INTO leased VALUES ('239.10.0.2', 1);
INSERT INTO leased VALUES ('ff15::8000:0', 2);
CREATE TABLE freed (turn INTEGER PRIMARY KEY, address TEXT NOT NULL UNIQUE) STRICT;
INSERT INTO freed VALUES (1, '239.10.0.4');
INSERT INTO freed VALUES (2, '239.10.0.3');
