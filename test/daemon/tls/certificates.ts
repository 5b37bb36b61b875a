import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../temp-folder.js';

const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc';

/** Makes certificates with openssl, in a folder that goes away with the test. */
export function certificates() {
  const folder = tempFolder();
  const openssl = (words) => execFileSync('openssl', words.split(' '), { cwd: folder, stdio: 'pipe' });
  const filesOf = (name) => ({ cert: join(folder, `${name}.crt`), key: join(folder, `${name}.key`) });
  const selfSigned = (name) => {
    openssl(`req -x509 ${NEW_KEY} -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`);
    return filesOf(name);
  };
  const issue = (name, altName, { by = 'ca', days = 2 } = {}) => {
    openssl(
      `req ${NEW_KEY} -subj /CN=${name} -addext subjectAltName=${altName} -keyout ${name}.key -out csr`,
    );
    openssl(
      `x509 -req -in csr -copy_extensions copy -CA ${by}.crt -CAkey ${by}.key -days ${days} -out ${name}.crt`,
    );
    return filesOf(name);
  };
  return { ca: selfSigned('ca').cert, selfSigned, issue };
}

export const fingerprintOf = ({ cert }) => new X509Certificate(readFileSync(cert)).fingerprint256;
