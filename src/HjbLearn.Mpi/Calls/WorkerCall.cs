using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Calls;

/// <summary>A worker's part in one call: it joins, and answers requests until the leader sends the outcome.</summary>
/// <remarks>
/// Once the call has begun, a worker that fails or is cancelled only tells the leader, and waits for its word. So the ranks agree
/// on whether the call has succeeded. Before that the leader may be busy elsewhere for long, and a cancellation throws at once.
/// </remarks>
internal sealed class WorkerCall(Messenger messenger, int call, LearningPlan plan, CancellationToken cancellationToken)
    : IDisposable
{
    private readonly BlockingCollection<Message> _requests = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly Lazy<JobRunner> _runner = new(() => new JobRunner(plan));
    private Task[] _threads = [];

    /// <summary>The first failure on this rank.</summary>
    private ExceptionDispatchInfo? _own;

    /// <summary>Returns the parts of the result.</summary>
    public List<byte[]> Run(Attendance attendance)
    {
        messenger.SendToPeers(new(MessageKind.Join, call, 0, attendance.Encode()));
        using CancellationTokenRegistration cancelled =
            cancellationToken.Register(() => Fail(new OperationCanceledException(cancellationToken)));
        List<byte[]> parts = [];
        while (true)
        {
            Message message = Next();
            switch (message.Kind)
            {
                case MessageKind.Begin:
                    _threads = [.. Enumerable.Range(0, message.Number).Select(_ => OwnThread.Run(Serve))];
                    break;
                case MessageKind.Work:
                    _requests.Add(message, CancellationToken.None);
                    break;
                case MessageKind.Part:
                    parts.Add(message.Body);
                    break;
                case MessageKind.Success:
                    return parts;
                default:
                    Volatile.Read(ref _own)?.Throw();
                    throw Failure.From(message).ToException(parts);
            }
        }
    }

    public void Dispose()
    {
        _stop.Cancel();
        Task.WaitAll(_threads);
        _stop.Dispose();
        _requests.Dispose();
    }

    private Message Next()
    {
        try
        {
            return messenger.Inbox.Take(call, _threads.Length == 0 ? cancellationToken : CancellationToken.None);
        }
        catch (OperationCanceledException error)
        {
            // This thread can see the cancellation before the registered callback does, and would then unregister it.
            Fail(error);
            throw;
        }
    }

    private void Serve()
    {
        try
        {
            // The problem is compiled now, as the leader's is, and not at the first request.
            JobRunner runner = _runner.Value;
            foreach (Message request in _requests.GetConsumingEnumerable(_stop.Token))
                messenger.SendToPeers(new(MessageKind.Answer, call, request.Number, runner.Answer(request.Body, _stop.Token)));
        }
        catch (Exception error)
        {
            if (!_stop.IsCancellationRequested)
                Fail(error);
        }
    }

    private void Fail(Exception error)
    {
        if (Interlocked.CompareExchange(ref _own, ExceptionDispatchInfo.Capture(error), null) is null)
            messenger.SendToPeers(Failure.Of(error, messenger.Rank).ToMessage(call));
    }
}
