import { deflateSync } from 'node:zlib';

const packet = (header, body) => Buffer.concat([Buffer.from(header, 'hex'), Buffer.from(body)]);

/** Captured from two ffmpeg 5.1 and from minisapserver 0.3.6, all on 10.0.0.2. */
export const REAL = {
  ffmpegOne: packet(
    '2000a35b0a000002',
    'application/sdp\0v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=one\r\nc=IN IP4 239.69.1.1/255\r\nt=0 0\r\na=tool:libavformat LIBAVFORMAT_VERSION\r\nm=audio 5004 RTP/AVP 96\r\nb=AS:2304\r\na=rtpmap:96 L24/48000/2\r\n',
  ),
  ffmpegTwo: packet(
    '2000ed630a000002',
    'application/sdp\0v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=two\r\nc=IN IP4 239.69.1.2/255\r\nt=0 0\r\na=tool:libavformat LIBAVFORMAT_VERSION\r\nm=audio 5004 RTP/AVP 96\r\nb=AS:2304\r\na=rtpmap:96 L24/48000/2\r\n',
  ),
  ffmpegOneDeleted: packet(
    '2400a35b0a000002',
    'application/sdp\0v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=one\r\nc=IN IP4 239.69.1.1/255\r\nt=0 0\r\na=tool:libavformat LIBAVFORMAT_VERSION\r\nm=audio 5004 RTP/AVP 96\r\nb=AS:2304\r\na=rtpmap:96 L24/48000/2\r\n',
  ),
  minisapOne: packet(
    '2000124201020304',
    'application/sdp\0v=0\r\no=videolan 16914 1 IN IP4 streamer.example\r\ns=TV1\r\nu=http://streamer.example\r\nc=IN IP4 239.255.12.1/255\r\nt=0 0\r\na=tool:miniSAPserver 0.3.6\r\na=type:broadcast\r\na=charset:UTF-8\r\nm=video 1234 udp mpeg\r\n',
  ),
  minisapTwo: packet(
    '2000134201020304',
    'application/sdp\0v=0\r\no=videolan 16915 1 IN IP4 streamer.example\r\ns=TV2\r\nu=http://streamer.example\r\nc=IN IP4 239.255.12.2/255\r\nt=0 0\r\na=tool:miniSAPserver 0.3.6\r\na=type:broadcast\r\na=charset:UTF-8\r\nm=video 1234 udp mpeg\r\n',
  ),
};

/** As captured from PipeWire 0.3.65. The first stream of every process has the hash 6745, and the second ff5c. */
export const pipewire = (hash, group, flags = '20') =>
  packet(
    `${flags}00${hash}00000000`,
    `application/sdp\0v=0\no=root 4007136815 0 IN IP4 0.0.0.0\ns=PipeWire RTP Stream on studio\nc=IN IP4 ${group}/1\nt=4007136815 0\na=recvonly\na=tool:PipeWire 0.3.65\nm=audio 5004 RTP/AVP 127\na=rtpmap:127 L16/48000/2\na=type:broadcast\na=ptime:6\n`,
  );

export function sdp({ id = 7, version = 1, name = 'Studio', group = '239.1.1.1/32', more = [] } = {}) {
  const connection = `c=IN IP${group.includes(':') ? 6 : 4} ${group}`;
  const lines = [
    `o=- ${id} ${version} IN IP4 10.0.0.2`,
    `s=${name}`,
    connection,
    't=0 0',
    'm=audio 5004 RTP/AVP 96',
  ];
  return ['v=0', ...lines, ...more, ''].join('\r\n');
}

export const [DELETION, ENCRYPTED, COMPRESSED] = [4, 2, 1];

/** `origin` is in hex, and `signature` in 32-bit words. */
export function sap(
  payload,
  { flags = 0, hash = 1, origin = '0a000002', signature = 0, type = 'application/sdp\0' } = {},
) {
  const body = Buffer.concat([Buffer.from(type), Buffer.from(payload)]);
  return Buffer.concat([
    Buffer.of(0x20 | (origin.length > 8 ? 0x10 : 0) | flags, signature, hash >> 8, hash),
    Buffer.from(origin, 'hex'),
    Buffer.alloc(4 * signature, 0x20),
    flags & COMPRESSED ? deflateSync(body) : body,
  ]);
}
