# Caddy in front, for HTTPS. Put CEMS_HOST=cems.example.com in .env.
# docker compose -f compose.yaml -f compose.tls.yaml up -d
services:
  cems:
    command: ["serve", "--host", "0.0.0.0", "--log-format", "json", "--trusted-proxy", "172.30.7.2"]

  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      CEMS_HOST: ${CEMS_HOST:?put CEMS_HOST in .env}
    ports:
      - "80:80"
      - "443:443"
    volumes:
      - ./tls/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    networks:
      default:
        ipv4_address: 172.30.7.2

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.7.0/24
          ip_range: 172.30.7.128/25

volumes:
  certificates:
