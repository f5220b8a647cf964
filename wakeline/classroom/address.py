"""The addresses at which other computers may reach this one."""

import re
import socket
from ipaddress import IPv4Address

import psutil

# Adapters of containers, virtual machines and VPNs, whose addresses a classroom can seldom reach.
VIRTUAL = re.compile(r"docker|br-|bridge|veth|virbr|vmnet|vmware|vbox|virtual|u?tun|tap|wg|tailscale|ppp", re.I)


def network_addresses() -> list[str]:
    """This computer's IPv4 addresses, with the likeliest first. Its name would not do: few networks can look it up."""
    running = {name for name, state in psutil.net_if_stats().items() if state.isup}
    ranked = []
    for adapter, entries in psutil.net_if_addrs().items():
        for entry in entries:
            if adapter in running and entry.family == socket.AF_INET:
                address = IPv4Address(entry.address)
                if not address.is_loopback:
                    ranked.append((bool(VIRTUAL.match(adapter)), address.is_link_local, entry.address))
    return [address for *_, address in sorted(ranked, key=lambda entry: entry[:2])]
