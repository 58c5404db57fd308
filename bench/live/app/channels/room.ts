export { Room } from "../../../speed/sockets/app/channels/room.ts";
