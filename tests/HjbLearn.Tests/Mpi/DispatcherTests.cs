using System.Collections.Concurrent;
using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Tests;

public class DispatcherTests
{
    [Theory]
    [InlineData(3, new[] { 1 })]
    [InlineData(20, new[] { 1, 3, 5 })]
    public async Task ASlowRankHoldsOnlyItsFirstTasksWhileAFreeOneTakesTheRest(int count, int[] heldBySlow)
    {
        const int Call = 1, Slow = 1, Free = 2;
        var job = new LocalJob(3);
        Messenger[] ranks = [job.Join(0), job.Join(Slow), job.Join(Free)];
        using var dispatcher = new Dispatcher(ranks[0], Call, [1, 1, 1]);
        var done = new ConcurrentDictionary<int, int>();
        void Answer(int rank)
        {
            using var hang = new CancellationTokenSource(LocalJob.Hang);
            int task = ranks[rank].Inbox.Take(Call, hang.Token).Number;
            dispatcher.Accept(Message.Decode(rank, new Message(MessageKind.Answer, Call, task, [(byte)rank]).Encode()));
        }

        // The leader's own thread is slow too: its first task ends last.
        Task sharing = OwnThread.Run(() => dispatcher.Share(
            new(), count, task => LocalJob.WaitUntil(() => done.Count == count - 1 && done.TryAdd(task, 0)), _ => [],
            (task, answer) => Assert.True(done.TryAdd(task, answer[0]))));
        for (int i = 1 + heldBySlow.Length; i < count; i++)
            Answer(Free);
        Array.ForEach(heldBySlow, _ => Answer(Slow));
        await sharing.WaitAsync(LocalJob.Hang);
        await Task.WhenAll(ranks.Select(rank => OwnThread.Run(() => rank.Leave(0))));
        Assert.Equal(
            Enumerable.Range(0, count).Select(task => task == 0 ? 0 : heldBySlow.Contains(task) ? Slow : Free),
            done.OrderBy(pair => pair.Key).Select(pair => pair.Value));
    }

    [Fact]
    public void RanksOnTheSameCoresDivideThemUnlessTheUserHasChosen()
    {
        (Capacity eight, Capacity two) = (new("a", 8, IsChosen: false), new("b", 2, IsChosen: false));
        Assert.Equal([2, 2, 3, 3], Capacity.Divide([eight, two, eight, eight]));
        Assert.Equal([1, 1, 1], Capacity.Divide([two, two, two]));
        Assert.Equal([2, 2], Capacity.Divide([two with { IsChosen = true }, two with { IsChosen = true }]));
    }
}
