import { start } from "./router.js";
import { serviceTime } from "./session.js";
import { setClock } from "./time.js";

setClock(serviceTime);
start();
