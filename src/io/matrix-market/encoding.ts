/** Outside its comments a file is ASCII, so only the wide encodings need decoding. */
import { decodeLatin1, fieldsOf } from '../../matrix/bytes';

/** By the byte-order mark or, without one, by the zeros around the first character. */
const ENCODINGS = [
  { start: /^(\xff\xfe|[^\0]\0)\0\0/, width: 4, isLittleEndian: true },
  { start: /^\0\0(\xfe\xff|\0[^\0])/, width: 4, isLittleEndian: false },
  { start: /^(\xff\xfe|[^\0]\0)/, width: 2, isLittleEndian: true },
  { start: /^(\xfe\xff|\0[^\0])/, width: 2, isLittleEndian: false },
];

const BYTE_ORDER_MARK = 0xfeff;
const SPACE = 0x20;
const QUESTION_MARK = 0x3f;

/** The text in one byte for each ASCII character, without its byte-order mark. */
export function narrowed(bytes: Uint8Array): Uint8Array {
  const head = decodeLatin1(bytes.subarray(0, 12));
  const encoding = ENCODINGS.find(({ start }) => start.test(head));
  if (encoding === undefined) return bytes.subarray(/^(\xef\xbb\xbf)*/.exec(head)?.[0].length);

  const { width, isLittleEndian } = encoding;
  const units = fieldsOf(bytes);
  const text = new Uint8Array(Math.floor(bytes.length / width));
  for (let k = 0; k < text.length; k++) {
    const unit =
      width === 2 ? units.getUint16(2 * k, isLittleEndian) : units.getUint32(4 * k, isLittleEndian);
    text[k] = unit < 0x100 ? unit : unit === BYTE_ORDER_MARK ? SPACE : QUESTION_MARK;
  }
  return text;
}
