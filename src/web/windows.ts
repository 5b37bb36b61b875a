// A browser allows six connections to a host, among all its tabs. Event streams must not take them all.
import { useEffect, useState } from 'preact/hooks';

const MOST_STREAMS = 3;

export function useVisibility(): boolean {
  const [isVisible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const follow = (): void => setVisible(!document.hidden);
    document.addEventListener('visibilitychange', follow);
    return () => document.removeEventListener('visibilitychange', follow);
  }, []);
  return isVisible;
}

/** Whether this window is among the last few that came into view. Each tells the others when it comes and goes. */
export function useMayStream(isVisible: boolean): boolean {
  const [isCrowded, setCrowded] = useState(false);
  useEffect(() => {
    if (!isVisible) return undefined;
    const others = new BroadcastChannel('mascd-windows');
    const newer = new Set<number>();
    const id = Math.random();
    const leave = (): void => others.postMessage({ id, isVisible: false });
    others.onmessage = ({ data }) => {
      if (data.isVisible) newer.add(data.id);
      else newer.delete(data.id);
      setCrowded(newer.size >= MOST_STREAMS);
    };
    others.postMessage({ id, isVisible });
    addEventListener('pagehide', leave);
    return () => {
      removeEventListener('pagehide', leave);
      leave();
      others.close();
      setCrowded(false);
    };
  }, [isVisible]);
  return isVisible && !isCrowded;
}
