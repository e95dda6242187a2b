# Links fail at random under four ways of living with that. All four get the same requests and the
# same failures. Each link is down 4 % of the time, far more than a real one, so that a short run
# sees two links down at once.
version: 1
name: Protection against restoration
network: nine-domain
load:
  erlang: 30
  requests: 2000
  link_up_s: 480
  link_repair_s: 20
compare:
  variants:
    unprotected: {settings: {restoration: false}}
    restoration: {}
    shortest-first: {request: {protect: link, pairing: shortest-first}}
    joint: {request: {protect: link}}
  baseline: shortest-first
plots:
  - {y: unavailability, x: variant, log: true}
  - {y: blocking, x: variant}
  - {y: working_channel_links, x: variant}
  - {y: backup_channel_links, x: variant}
