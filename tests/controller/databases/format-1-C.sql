-- As format 1 wrote it. Never edit this: every later release must open it.
PRAGMA application_id = 1346585889;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE records (
        kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, UNIQUE (kind, key)
    );
INSERT INTO "records" VALUES('meta','identity','{"network": "three-domain", "domain": "C", "asn": 65003, "nodes": "2717fcdc5b9fd76c072ed16e58f7538cf38351a683cd48f31b2f7f0a1daf7d99"}');
INSERT INTO "records" VALUES('key','1','{"start":"c1","arcs":[["c1",2,"c4"]],"holder":"B"}');
INSERT INTO "records" VALUES('key','2','{"start":"c2","arcs":[["c2",2,"c3"],["c3",2,"c4"]],"holder":"B"}');
INSERT INTO "records" VALUES('leg','1','{"lsp":["A-1",1342656935334838953],"demand":{"source":{"name":"h1","address":"10.0.0.1","domain":"A","is_host":true},"destination":{"name":"h3","address":"10.0.0.3","domain":"C","is_host":true},"bandwidth_bps":20000000,"max_delay_us":50000,"excluded_nodes":["b5"],"ip_protocol":6,"ip_port":80,"setup_priority":3,"holding_priority":3,"te":[0,0,0,1000,0,0,0]},"start":"c2","hops":[{"arc":["c2",2,"c3"],"label":2000,"reverse_label":2000},{"arc":["c3",2,"c4"],"label":2000,"reverse_label":2000}],"entry":{"hop":{"arc":["b6",1,"c2"],"label":2000,"reverse_label":2000},"name":"A-1/12a2135e75d902a9/6023eeca","key":2},"branches":[],"plsp_id":1,"meter_ids":[1],"delay_share_us":11333,"delay_limit_us":13333}');
INSERT INTO "records" VALUES('leg','2','{"lsp":["A-2",16144550014254993691],"demand":{"source":{"name":"h1","address":"10.0.0.1","domain":"A","is_host":true},"destination":{"name":"h3","address":"10.0.0.3","domain":"C","is_host":true},"lightpath":true,"rate":100,"choice":[3,null,"least-congested"]},"start":"c1","hops":[{"arc":["c1",2,"c4"],"channel":0,"label":1000,"reverse_label":1000}],"entry":{"hop":{"arc":["b5",1,"c1"],"channel":0,"label":1000,"reverse_label":1000},"name":"A-2/e00cf6b35232511b/a573cd77","key":1},"branches":[],"plsp_id":2,"meter_ids":[0],"delay_limit_us":1000}');
INSERT INTO "records" VALUES('key','3','{"start":"c2","arcs":[["c2",2,"c3"],["c3",2,"c4"]],"holder":"B","fanout":[["h3"],[],0]}');
INSERT INTO "records" VALUES('key','4','{"start":"c1","arcs":[["c1",2,"c4"]],"holder":"B","fanout":[["h3"],[],0]}');
INSERT INTO "records" VALUES('leg','3','{"lsp":["A-3",7430731073998513247],"demand":{"source":{"name":"h1","address":"10.0.0.1","domain":"A","is_host":true},"destination":{"name":"h1","address":"10.0.0.1","domain":"A","is_host":true},"bandwidth_bps":5000000,"bidirectional":false,"group":"239.233.0.3"},"start":"c2","hops":[{"arc":["c2",2,"c3"],"label":2001},{"arc":["c3",2,"c4"],"label":2001}],"fanout":[["h3"],[],0],"entry":{"hop":{"arc":["b6",1,"c2"],"label":2001},"name":"A-3/671f428ac723645f/5fa61c34","key":3},"branches":[],"plsp_id":3,"group_id":1,"meter_ids":[]}');
COMMIT;
