//! Branch and bound from the LP's optimum and, once that finds nothing more, the proof that there is nothing.

use super::{LpNode, Proof, Tree};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::subsolver::{Outcome, Standing, Subsolver, Task, Worker};

pub(crate) struct Branching;

impl Subsolver for Branching {
    fn name(&self) -> &str {
        "branch"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.suits_an_engine()
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Brancher { model, node: None, tree: Tree::new(), proof: None })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        !standing.is_running && standing.guide.solved_root().is_some()
    }

    fn helpers(&self) -> &[&str] {
        &["simplex"]
    }

    fn is_exact(&self) -> bool {
        true
    }
}

struct Brancher<'a> {
    model: &'a ReducedModel<'a>,
    node: Option<LpNode<'a>>,
    tree: Tree,
    proof: Option<Proof<'a>>,
}

impl Worker for Brancher<'_> {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let before = self.node.as_ref().map_or(0, LpNode::work);
        let Some(node) = resume(&mut self.node, self.model, task) else {
            return Ok(Outcome::nothing(task));
        };
        let (limit, mut ending) = (task.limit(node.work()), None);
        if self.proof.is_none() && !self.tree.advance(node, limit) {
            match task.context.nesting {
                // Nothing rests on what is ruled out in a part.
                Some(_) => ending = Some(Some(node.cutoff)),
                None => self.proof = Some(Proof::new(node)),
            }
        }
        if let Some(proof) = &mut self.proof {
            let best = task.state.as_ref().map_or(f64::INFINITY, |best| best.value(self.model));
            ending = proof.advance(node, best, limit);
        }
        let outcome = Outcome { optimum: ending.flatten(), ..outcome_of(node, task, before) };
        Ok(if ending.is_some() { outcome.last() } else { outcome })
    }
}

/// A worker's node, which begins at the guide's LP, told of the best solution of all.
pub(crate) fn resume<'d, 'a>(
    node: &'d mut Option<LpNode<'a>>,
    model: &'a ReducedModel<'a>,
    task: &Task,
) -> Option<&'d mut LpNode<'a>> {
    let (guide, root) = (task.guide(), task.guide().root.as_ref()?);
    let node = node.get_or_insert_with(|| {
        LpNode::new(model, root.engine.clone(), guide.multipliers(), (task.seed, task.stop()))
    });
    node.cutoff = node.cutoff.min(task.cutoff);
    Some(node)
}

/// What `node` has done since it had done so much work `before`.
pub(crate) fn outcome_of(node: &LpNode, task: &Task, before: usize) -> Outcome {
    Outcome {
        record: node.record.clone().filter(|_| node.found_at > before),
        work: (node.work() - before).max(1),
        idle: node.work() - node.found_at.max(before),
        is_complete: !node.is_rounded,
        ..Outcome::nothing(task)
    }
}
