-- A state file of format 4. Never change this; add a sample for each later format.
PRAGMA application_id = 1296126787;
PRAGMA user_version = 4;
CREATE TABLE owner (domain TEXT NOT NULL) STRICT;
INSERT INTO owner VALUES ('64512');
CREATE TABLE snapshot (leaf INTEGER NOT NULL, clock REAL, standing INTEGER, unsure INTEGER NOT NULL DEFAULT 0, relearnt REAL) STRICT;
INSERT INTO snapshot VALUES (1, 1800000100, 3, 1, NULL);
CREATE TABLE claims (
     prefix TEXT NOT NULL, type INTEGER NOT NULL, role INTEGER NOT NULL, deprecated INTEGER NOT NULL,
     timestamp REAL NOT NULL, lifetime REAL NOT NULL, holdtime REAL NOT NULL,
     domain TEXT NOT NULL, node TEXT NOT NULL, parent TEXT NOT NULL
   , confirmed INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO claims VALUES ('239.192.4.0/24', 0, 1, 1, 1800000000, 2592000, 172800, '64512', '3221225985', '64500', 0);
INSERT INTO claims VALUES ('ff18::/96', 3, 2, 0, 1800000000, 2592000, 172800, '64512', '340282366920938463463374607431768211455', '0', 0);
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
   , details TEXT, granted_at REAL, granted_by TEXT, noted INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO leases VALUES (1, '00000001', 'caméra 1', NULL, '239.10.0.1 239.10.0.2', 1800000000, 1800003600, 1800003660, 3600, 0, '[{"studio":"A"},[0,5004],[1,5006,"192.0.2.1","blue"]]', 1799999999.5, 'user root', 1);
INSERT INTO leases VALUES (2, '00000002', NULL, '192.0.2.9', 'ff15::8000:0', 1800000000, 1800003600, 1800003660, NULL, 1, NULL, 1800000000, NULL, 0);
CREATE UNIQUE INDEX lease_names ON leases (name) WHERE name IS NOT NULL;
CREATE TABLE leased (address TEXT PRIMARY KEY, serial INTEGER NOT NULL) STRICT, WITHOUT ROWID;
INSERT INTO leased VALUES ('239.10.0.1', 1);
INSERT INTO leased VALUES ('239.10.0.2', 1);
INSERT INTO leased VALUES ('ff15::8000:0', 2);
CREATE TABLE freed (turn INTEGER PRIMARY KEY, address TEXT NOT NULL UNIQUE) STRICT;
INSERT INTO freed VALUES (1, '239.10.0.4');
INSERT INTO freed VALUES (2, '239.10.0.3');
CREATE TABLE former_routes (turn INTEGER PRIMARY KEY, prefix TEXT NOT NULL UNIQUE) STRICT;
INSERT INTO former_routes VALUES (1, '239.192.9.0/24');
CREATE TABLE heard (
     turn INTEGER PRIMARY KEY, source TEXT NOT NULL, parent TEXT NOT NULL, set_aside INTEGER NOT NULL,
     updates BLOB NOT NULL, checksum INTEGER NOT NULL
   ) STRICT;
INSERT INTO heard VALUES (1, '192.0.2.2', '64500', 0, x'004c020000240000000600006b49d20000278d000002a3000000fc0100000007efc00500ffffff0000240500000600006b49d20000278d000002a3000000fc0100000007efc00500ffffff00', 1340768733);
INSERT INTO heard VALUES (2, '192.0.2.3', '0', 1, x'0058020000540000000800006b49d20000278d000002a3000000000000000000000000000000fc01ffffffffffffffffffffffffffffffffff180000000000000000000100000000ffffffffffffffffffffffff00000000', 2068010396);
CREATE TABLE history (
     turn INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time REAL NOT NULL, action TEXT NOT NULL, actor TEXT NOT NULL,
     id TEXT NOT NULL, name TEXT, former_name TEXT, addresses TEXT NOT NULL, details TEXT
   ) STRICT;
CREATE TABLE madcap_history (
     turn INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time REAL NOT NULL, action TEXT NOT NULL, actor TEXT NOT NULL,
     id TEXT NOT NULL, name TEXT, former_name TEXT, addresses TEXT NOT NULL, details TEXT
   ) STRICT;
CREATE TABLE unfinished (first_turn INTEGER NOT NULL) STRICT;
CREATE TABLE undo_leases (
     serial INTEGER PRIMARY KEY, id TEXT NOT NULL, name TEXT, client TEXT, addresses TEXT NOT NULL,
     start REAL NOT NULL, expires REAL NOT NULL, held_until REAL NOT NULL, keep REAL, shared INTEGER NOT NULL,
     details TEXT, granted_at REAL, granted_by TEXT, noted INTEGER NOT NULL
   ) STRICT;
CREATE TABLE undo_freed (address TEXT NOT NULL UNIQUE, turn INTEGER) STRICT;
INSERT INTO history VALUES (1, 1, 1799999999.5, 'granted', 'user root', '00000001', 'old', NULL, '239.10.0.1 239.10.0.2', NULL);
INSERT INTO history VALUES (3, 1, 1800000010, 'renamed', 'token noc', '00000001', 'caméra 1', 'old', '239.10.0.1 239.10.0.2', '[{"studio":"A"},[0,5004],[1,5006,"192.0.2.1","blue"]]');
INSERT INTO madcap_history VALUES (4, 4, 1800000020, 'granted', 'MADCAP client 192.0.2.9', '00000003', NULL, NULL, '239.10.0.3', NULL);
INSERT INTO madcap_history VALUES (5, 4, 1800000030, 'expired', 'mascd', '00000003', NULL, NULL, '239.10.0.3', NULL);
-- An import that was cut short, after it had made one lease and changed another.
INSERT INTO unfinished VALUES (6);
INSERT INTO leases VALUES (6, '00000004', 'half', NULL, '239.10.0.4', 1800000000, 1800003600, 1800003600, 3600, 0, NULL, 1800000040, 'user root', 0);
INSERT INTO leased VALUES ('239.10.0.4', 6);
INSERT INTO undo_freed VALUES ('239.10.0.4', 1);
DELETE FROM freed WHERE turn = 1;
INSERT INTO undo_leases SELECT * FROM leases WHERE serial = 1;
UPDATE leases SET details = NULL WHERE serial = 1;
INSERT INTO history VALUES (7, 1, 1800000040, 'edited', 'user root', '00000001', 'caméra 1', NULL, '239.10.0.1 239.10.0.2', NULL);
CREATE TABLE lapses (
     prefix TEXT NOT NULL, parent TEXT NOT NULL, domain TEXT NOT NULL, timestamp REAL NOT NULL, ran_out REAL NOT NULL,
     was_pending INTEGER NOT NULL
   ) STRICT;
CREATE TABLE need_lists (
     list INTEGER PRIMARY KEY, parent TEXT NOT NULL, domain TEXT NOT NULL, node TEXT NOT NULL, time REAL NOT NULL,
     complete INTEGER NOT NULL
   ) STRICT;
CREATE TABLE needs (list INTEGER NOT NULL, prefix TEXT NOT NULL, timestamp REAL NOT NULL) STRICT;
CREATE TABLE revocations (prefix TEXT NOT NULL, parent TEXT NOT NULL, domain TEXT NOT NULL, time REAL NOT NULL) STRICT;
CREATE TABLE parent_pools (parent TEXT NOT NULL, time REAL NOT NULL, pools TEXT NOT NULL, ending TEXT NOT NULL) STRICT;
CREATE TABLE abandoned (prefix TEXT NOT NULL) STRICT;
CREATE TABLE amnesia (unheard TEXT NOT NULL, fresh TEXT) STRICT;
CREATE TABLE unproven_jump (lease_move REAL NOT NULL, remaining REAL NOT NULL) STRICT;
CREATE TABLE origin (kind TEXT NOT NULL) STRICT;
INSERT INTO lapses VALUES ('239.192.6.0/24', '64500', '64514', 1790000000, 1792592000, 1);
INSERT INTO need_lists VALUES (0, '64500', '64514', '340282366920938463463374607431768211455', 1800000000, 1);
INSERT INTO need_lists VALUES (1, '0', '64515', '0', 1800000001, 0);
INSERT INTO needs VALUES (0, '239.192.6.0/24', 1790000000);
INSERT INTO revocations VALUES ('239.192.0.0/14', '64500', '64516', 1800000002);
INSERT INTO parent_pools VALUES ('64500', 1800000003, '239.192.0.0/14 ff18::/16', '');
INSERT INTO abandoned VALUES ('239.10.0.9/32');
INSERT INTO amnesia VALUES ('64517 64518', '');
