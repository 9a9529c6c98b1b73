"""Print each building's verdict, then every alert, past and to come: client.py HOST:PORT"""
import os
import sys

import grpc
from plumbline.v1 import alert_service_pb2, alert_service_pb2_grpc
from plumbline.v1 import monitor_service_pb2, monitor_service_pb2_grpc, types_pb2


def main(address: str) -> None:
    token = os.environ.get('PLUMBLINE_TOKEN')
    metadata = [('authorization', f'Bearer {token}')] if token else []
    # For another machine: grpc.secure_channel(address, grpc.ssl_channel_credentials())
    with grpc.insecure_channel(address, [('grpc.enable_http_proxy', 0)]) as channel:
        monitor = monitor_service_pb2_grpc.MonitorServiceStub(channel)
        overview = monitor_service_pb2.ListBuildingsRequest()
        for state in monitor.ListBuildings(overview, metadata=metadata).states:
            print(state.building, types_pb2.Verdict.Name(state.verdict), flush=True)

        alerts = alert_service_pb2_grpc.AlertServiceStub(channel)
        watch = alert_service_pb2.WatchAlertsRequest(after_sequence=0)
        for alert in alerts.WatchAlerts(watch, metadata=metadata):
            print(alert.sequence, alert.summary, flush=True)


if __name__ == '__main__':
    main(sys.argv[1])
